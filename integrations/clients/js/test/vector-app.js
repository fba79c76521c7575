// Makes the calls of a vector for integrations/e2e/clients_test.go. Arguments: port, http or fetch.
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { inspect } from "node:util";
import { Client, Denied, PosternError } from "postern-client";

const [port, api] = process.argv.slice(2);
const clients = new Map();

/** Returns the client of a job, the same one each time that the job is sent. */
function clientFor(jobText, config) {
  if (!clients.has(jobText)) {
    clients.set(jobText, new Client({ ...config, application: "calendar" }));
  }

  return clients.get(jobText);
}

/** Returns a request in the form of the API under test. */
function requestFor(incoming) {
  if (api === "fetch") {
    return new Request("http://calendar.example.test/", { headers: incoming.headers });
  }

  return incoming;
}

/** Names a settled call as the vectors do. */
function outcomeOf({ status, value, reason }) {
  if (status === "rejected") {
    return outcomeOfError(reason);
  }

  switch (value) {
    case true:
      return "yes";
    case false:
      return "no";
    case undefined:
      return "passed";
    default:
      return `unexpected ${value}`;
  }
}

function outcomeOfError(error) {
  if (error instanceof Denied) {
    return "denied";
  }

  return error instanceof PosternError ? `error ${error.posternStatus}` : error.name;
}

async function handle(incoming, response) {
  const jobText = await text(incoming);
  const { calls, ...config } = JSON.parse(jobText);
  const client = clientFor(jobText, config);
  const request = requestFor(incoming);

  // All at once, which must come out as it does in sequence.
  const pending = calls.map(([method, ...args]) => client.permits(request)[method](...args));
  const results = await Promise.allSettled(pending);
  response.setHeader("Outcomes", results.map(outcomeOf).join(","));

  const denied = results.findLast(({ reason }) => reason instanceof Denied)?.reason;
  if (!denied) {
    response.end(inspect([client, client.permits(request), results], { depth: null, showHidden: true }));
  } else if (api === "fetch") {
    const refusal = denied.toResponse();
    response.writeHead(refusal.status, Object.fromEntries(refusal.headers));
    response.end(await refusal.text());
  } else {
    denied.send(response);
  }
}

createServer(handle).listen(Number(port), "127.0.0.1");
