// Makes the calls of a vector for integrations/e2e/clients_test.go. Arguments: port, http or fetch.
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { inspect } from "node:util";
import { Client, Denied, PosternError } from "postern-client";

const [port, api] = process.argv.slice(2);
const outcomeOf = { true: "yes", false: "no", undefined: "passed" };
const clients = new Map();

createServer(async (incoming, response) => {
  const order = await text(incoming);
  const { calls, ...config } = JSON.parse(order);
  if (!clients.has(order)) clients.set(order, new Client({ ...config, application: "calendar" }));
  const client = clients.get(order);
  const request = api === "fetch" ? new Request("http://calendar.example.test/", { headers: incoming.headers }) : incoming;

  // All at once, which must come out as it does in sequence.
  const results = await Promise.allSettled(calls.map(([method, ...args]) => client.permits(request)[method](...args)));
  const outcomes = results.map(({ status, value, reason }) => {
    if (status === "fulfilled") return outcomeOf[value];
    if (reason instanceof Denied) return "denied";
    return reason instanceof PosternError ? `error ${reason.posternStatus}` : reason.name;
  });
  response.setHeader("Outcomes", outcomes.join(","));

  const denied = results.findLast(({ reason }) => reason instanceof Denied)?.reason;
  if (!denied) {
    response.end(inspect([client, client.permits(request), results], { depth: null, showHidden: true }));
  } else if (api === "fetch") {
    const refusal = denied.toResponse();
    response.writeHead(refusal.status, Object.fromEntries(refusal.headers)).end(await refusal.text());
  } else {
    denied.send(response);
  }
}).listen(Number(port), "127.0.0.1");
