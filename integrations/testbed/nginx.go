package testbed

import "testing"

// Nginx prepares a server that reads folder/conf.d/*.conf, with more lines for its http block.
func Nginx(t testing.TB, folder, settings string) *Process {
	t.Helper()
	config := Write(t, folder, "nginx.conf", `
daemon off;
pid nginx.pid;
error_log stderr;
events { worker_connections 4096; }
http {
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi;
    scgi_temp_path scgi;
    `+settings+`
    include conf.d/*.conf;
}`)
	return &Process{Command: []string{"nginx", "-e", "stderr", "-p", folder, "-c", config}}
}
