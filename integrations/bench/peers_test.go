package bench

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// apacheConfig is completed with the address, the folder, PostgreSQL's port, and the directory's URL, base and group.
const apacheConfig = `ServerName localhost
Listen %s
PidFile %s/pid
DefaultRuntimeDir %[2]s
ErrorLog %[2]s/error.log
User nobody
Group nogroup
DocumentRoot %[2]s/www
MaxKeepAliveRequests 0
StartServers 1
ServerLimit 1
ThreadsPerChild 64
MaxRequestWorkers 64
MaxSpareThreads 128
LDAPSharedCacheSize 20000000
LDAPCacheEntries 4096
LDAPOpCacheEntries 4096
DBDriver pgsql
DBDParams "host=127.0.0.1 port=%s user=postern dbname=postgres sslmode=disable"
DBDKeep 32
DBDMax 32
AliasMatch ^/(ldap|sql)/ %[2]s/www/empty
<Location />
  AuthType Basic
  AuthName bench
  AuthBasicProvider ldap
  AuthLDAPURL "%[4]s/%s?uid"
</Location>
<Location /ldap>
  Require ldap-group %s
</Location>
<Location /sql>
  AuthzDBDQuery "SELECT grp FROM apache_groups WHERE name = %%s"
  Require dbd-group everyone
</Location>
`

// startApache serves an empty file beneath /ldap to a directory group, and beneath /sql to a group in PostgreSQL.
func startApache(b *testing.B, slapd *testbed.Slapd, db *testbed.Database) string {
	folder := testbed.Folder(b)
	address := testbed.FreeAddress(b)
	db.Exec(b, "CREATE TABLE apache_groups AS "+
		"SELECT 'user' || lpad(i::text, 4, '0') AS name, 'everyone' AS grp FROM generate_series(0, 999) i",
		"CREATE INDEX ON apache_groups (name)")
	testbed.Write(b, folder, "www/empty", "")

	config := ""
	for module := range strings.FieldsSeq("mpm_event alias authn_core authz_core auth_basic ldap authnz_ldap dbd authz_dbd") {
		config += fmt.Sprintf("LoadModule %s_module /usr/lib/apache2/modules/mod_%[1]s.so\n", module)
	}
	config += fmt.Sprintf(apacheConfig,
		address, folder, testbed.Port(db.Address), slapd.URL, testbed.BaseDN, testbed.GroupDN("everyone"))

	file := testbed.Write(b, folder, "httpd.conf", config)
	pin(b, serverCore, &testbed.Process{Command: []string{"apache2", "-DFOREGROUND", "-f", file}, Address: address})
	return address
}

func startNginx(b *testing.B, folder, address, servers string) string {
	nginx := testbed.Nginx(b, folder, "keepalive_requests 1000000; "+servers)
	nginx.Address = address
	return pin(b, serverCore, nginx).Address
}

// nginxAlone answers at once.
func nginxAlone(b *testing.B) string {
	address := testbed.FreeAddress(b)
	return startNginx(b, testbed.Folder(b), address, "server { listen "+address+"; return 200; }")
}

// nginxBefore asks a server with the shipped snippets, and then serves a picture from memory. It shares that
// server's core, so that the rate shows what the two cost together.
func nginxBefore(b *testing.B, server string) string {
	folder := testbed.Folder(b)
	address := testbed.FreeAddress(b)
	for name, place := range map[string]string{"http": "conf.d", "server": "snippets", "location": "snippets"} {
		file := "postern-" + name + ".conf"
		testbed.Write(b, folder, place+"/"+file, testbed.Shipped(b, "integrations/nginx/"+file, "127.0.0.1:9180", server))
	}

	return startNginx(b, folder, address,
		"server { listen "+address+"; include snippets/postern-server.conf; "+
			"location / { include snippets/postern-location.conf; empty_gif; } }")
}

// cookieOf signs a user in at public_url, which must be http://host.
func cookieOf(b *testing.B, server, name string) string {
	form := url.Values{"username": {name}, "password": {name + "-pw"}}
	request := must(http.NewRequest(http.MethodPost, "http://"+server+"/postern/signin", strings.NewReader(form.Encode())))
	request.Host = host
	request.Header = http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}

	response, err := http.DefaultTransport.RoundTrip(request)
	testbed.Must(b, err)
	defer response.Body.Close()
	return "Cookie: postern=" + response.Cookies()[0].Value
}
