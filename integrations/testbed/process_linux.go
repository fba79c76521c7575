package testbed

import "syscall"

// dieWithParent covers a test binary that is killed before it can clean up.
func dieWithParent(attributes *syscall.SysProcAttr) { attributes.Pdeathsig = syscall.SIGTERM }
