// Helm's own linter and renderer, and a strict check of manifests. It never reaches a cluster.
//
//	chart-tool lint CHART VALUES
//	chart-tool render CHART VALUES RELEASE NAMESPACE
//	chart-tool validate MANIFESTS
//
// Findings go to stderr, and make the exit code 1.
package main

import (
	"errors"
	"fmt"
	"os"
)

func run(args []string) error {
	switch {
	case len(args) == 3 && args[0] == "lint":
		return lintChart(args[1], args[2])
	case len(args) == 5 && args[0] == "render":
		return render(args[1], args[2], args[3], args[4])
	case len(args) == 2 && args[0] == "validate":
		return validate(args[1])
	}
	return errors.New("usage: chart-tool lint|render|validate ARGUMENT...")
}

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
