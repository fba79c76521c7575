package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/postern/postern/integrations/testbed"
)

type composeFile struct {
	Services map[string]composeService
	Volumes  map[string]any
}

type composeService struct {
	Image     string
	Build     any
	Ports     []string
	Volumes   []string
	DependsOn map[string]any `yaml:"depends_on"`
}

func (compose composeFile) verifyService(t *testing.T, service composeService) {
	if (service.Image == "") == (service.Build == nil) {
		t.Error("it needs an image or a build")
	}

	for other := range service.DependsOn {
		if _, ok := compose.Services[other]; !ok {
			t.Errorf("it depends on %s, which is no service", other)
		}
	}

	for _, volume := range service.Volumes {
		source, _, _ := strings.Cut(volume, ":")
		_, named := compose.Volumes[source]
		if _, err := os.Stat(filepath.Join(testbed.Root(), source)); err != nil && !named {
			t.Error(err)
		}
	}

	for _, port := range service.Ports {
		if !strings.HasPrefix(port, "127.0.0.1:") {
			t.Errorf("it publishes %s", port)
		}
	}
}

func TestComposeFileHangsTogether(t *testing.T) {
	t.Parallel()

	var compose composeFile
	testbed.Must(t, yaml.Unmarshal([]byte(testbed.Shipped(t, "docker-compose.yml")), &compose))
	testbed.Each(t, compose.Services, compose.verifyService)

	config := testbed.Shipped(t, "integrations/docker/postern.yaml")
	for _, host := range regexp.MustCompile(`(?:@|://)(\w+):\d`).FindAllStringSubmatch(config, -1) {
		if _, ok := compose.Services[host[1]]; !ok {
			t.Errorf("postern.yaml names %s, which is no service", host[1])
		}
	}
}

// TestFilesThatComposeMounts runs them without containers, with only addresses and paths changed.
func TestFilesThatComposeMounts(t *testing.T) {
	t.Parallel()

	folder := testbed.Folder(t)
	db := testbed.Postgres(t)
	redis := testbed.StartRedis(t)
	ldap := testbed.FreeAddress(t)
	listen := testbed.FreeAddress(t)
	db.Exec(t, "CREATE DATABASE postern")

	mount := func(from, to string, oldNew ...string) string {
		return testbed.Write(t, folder, to, testbed.Shipped(t, "integrations/"+from, oldNew...))
	}

	slapdConfig := mount("docker/slapd.conf", "slapd.conf", "/var/lib/sample", folder)
	testbed.Run(t, testbed.DirectoryLDIF, "slapadd", "-f", slapdConfig)
	slapd := &testbed.Process{Command: []string{"slapd", "-d", "none", "-f", slapdConfig, "-h", "ldap://" + ldap}, Address: ldap}
	slapd.Start(t)

	config := mount("docker/postern.yaml", "postern.yaml",
		"172.29.180.2", "127.0.0.1", "postgres:5432", db.Address, "redis:6379", redis.Address, "ldap:389", ldap)
	d := deployWithEnv(t, "POSTERN_CONFIG="+config)
	postern := d.apply(testbed.Shipped(t, "integrations/docker/policy.yaml")).serve()

	mount("nginx/postern-http.conf", "conf.d/postern.conf", "127.0.0.1:9180", postern.Address)
	mount("nginx/postern-server.conf", "snippets/postern-server.conf")
	mount("nginx/postern-location.conf", "snippets/postern-location.conf")
	mount("docker/nginx.conf", "conf.d/default.conf", "listen 8080", "listen "+listen, "127.0.0.1:8081", testbed.FreeAddress(t))

	nginx := testbed.Nginx(t, folder, "")
	nginx.Address = listen
	nginx.Start(t)

	exchange(t, listen, nil, "GET /", "Host: localhost:8080", as("bob")).is(200, "Hello bob, of staff.")
	exchange(t, listen, nil, "GET /admin", "Host: localhost:8080", as("bob")).is(403)
}
