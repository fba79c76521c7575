package testbed

import (
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
)

// Postgres starts a server.
func Postgres(t testing.TB) *Database {
	t.Helper()
	Program(t, "postgres")
	folder := Folder(t)
	writeCluster(t, filepath.Join(folder, "data"))
	return startPostgres(t, folder)
}

// Standby starts a hot standby with a copy of the database. It receives no later change, like one that lags.
func (db *Database) Standby(t testing.TB) *Database {
	t.Helper()
	folder := Folder(t)
	data := filepath.Join(folder, "data")
	Run(t, "", "pg_basebackup", "--dbname", db.URL, "--pgdata", data, "--checkpoint", "fast", "--no-sync")

	Write(t, data, "standby.signal", "")
	return startPostgres(t, folder)
}

// Demote stops a primary, and starts it again as a standby.
func (db *Database) Demote(t testing.TB) {
	t.Helper()
	var data string
	Must(t, db.SQL.QueryRowContext(t.Context(), "SHOW data_directory").Scan(&data))

	Must(t, syscall.Kill(db.Pid(), syscall.SIGINT)) // a fast shutdown
	db.Wait()

	Write(t, data, "standby.signal", "")
	db.Start(t)
	Eventually(t, "the standby answers", func() bool { return db.SQL.PingContext(t.Context()) == nil })
}

// Promote makes a standby a primary.
func (db *Database) Promote(t testing.TB) {
	t.Helper()
	db.Exec(t, "SELECT pg_promote()")
}

// startPostgres starts a server on the directory "data" in a folder.
func startPostgres(t testing.TB, folder string) *Database {
	t.Helper()
	address := FreeAddress(t)
	data := filepath.Join(folder, "data")
	giveToNobody(t, folder)

	server := &Process{
		Command: []string{
			"postgres", "-D", data, "-h", "127.0.0.1", "-p", Port(address), "-k", folder,
			"-c", "fsync=off", "-c", "dynamic_shared_memory_type=mmap", "-c", "max_wal_size=4GB",
		},
		Address:      address,
		Unprivileged: true,
	}
	db := &Database{Process: server.Start(t), URL: "postgres://postern@" + address + "/postgres?sslmode=disable"}
	db.SQL = open(t, "postgres", db.URL)

	Eventually(t, "PostgreSQL answers", func() bool { return db.SQL.PingContext(t.Context()) == nil })
	return db
}

// A clusterEntry is a file or a folder of PostgreSQL's data directory.
type clusterEntry struct {
	path     string
	isFolder bool
	content  []byte
}

// emptyCluster is what initdb wrote. It is kept because initdb takes longer than most tests do, and
// in memory because no test lives long enough to remove a folder that all of them share.
var emptyCluster struct {
	sync.Mutex
	entries []clusterEntry
}

// writeCluster makes a data directory that holds an empty cluster.
func writeCluster(t testing.TB, data string) {
	t.Helper()
	for _, entry := range emptyClusterEntries(t) {
		path := filepath.Join(data, entry.path)
		if entry.isFolder {
			Must(t, os.Mkdir(path, 0o700))
		} else {
			Must(t, os.WriteFile(path, entry.content, 0o600))
		}
	}
}

func emptyClusterEntries(t testing.TB) []clusterEntry {
	t.Helper()
	emptyCluster.Lock()
	defer emptyCluster.Unlock()

	if emptyCluster.entries == nil {
		emptyCluster.entries = readCluster(t, runInitdb(t))
	}
	return emptyCluster.entries
}

// runInitdb makes a data directory, and returns its path.
func runInitdb(t testing.TB) string {
	t.Helper()
	folder := Folder(t)
	giveToNobody(t, folder)
	data := filepath.Join(folder, "data")

	initdb := &Process{
		Command:      []string{"initdb", "-D", data, "-U", "postern", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"},
		Unprivileged: true,
	}
	if initdb.Start(t).Wait() != 0 {
		t.Fatal(initdb.Log())
	}
	return data
}

// readCluster reads a data directory, each folder before what it holds.
func readCluster(t testing.TB, data string) []clusterEntry {
	t.Helper()
	var entries []clusterEntry
	Must(t, fs.WalkDir(os.DirFS(data), ".", func(path string, found fs.DirEntry, err error) error {
		if err != nil {
			return err
		}

		entry := clusterEntry{path: path, isFolder: found.IsDir()}
		if !entry.isFolder {
			entry.content, err = os.ReadFile(filepath.Join(data, path))
		}
		entries = append(entries, entry)
		return err
	}))
	return entries
}

// giveToNobody makes an Unprivileged process the owner of a folder and all in it.
func giveToNobody(t testing.TB, folder string) {
	t.Helper()
	owner := credentialOf(t, "nobody")
	if owner == nil {
		return
	}

	Must(t, filepath.WalkDir(folder, func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		return os.Chown(path, int(owner.Uid), int(owner.Gid))
	}))
}
