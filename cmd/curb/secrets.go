package main

import (
	"errors"
	"slices"
	"strings"
)

// errHiddenUsage stands in for a usage error that might quote a secret.
var errHiddenUsage = errors.New("the command line cannot be used, and the cause is not shown because it may quote a password; " +
	"give --cluster its URLs as one argument, with commas and no spaces between them")

// withoutSecrets returns the parser's error, unless that may quote a NATS password or token. The parser
// quotes any argument that it cannot place, and a space in a URL leaves pieces of it as such arguments.
func withoutSecrets(err error, args []string) error {
	if !slices.ContainsFunc(args, func(arg string) bool {
		return arg == "serve" || strings.HasPrefix(arg, "--cluster") || strings.Contains(arg, "://")
	}) {
		return err // an @ is then part of something else, such as 100@9.99
	}
	if strings.Contains(err.Error(), "@") || splitsURL(args) {
		return errHiddenUsage
	}
	return err
}

// splitsURL reports whether an @ comes in some argument after the one in which a URL starts.
func splitsURL(args []string) bool {
	inURL := false
	for i, arg := range args {
		if inURL && strings.Contains(arg, "@") {
			return true
		}
		inURL = inURL || strings.Contains(arg, "://") || strings.HasPrefix(arg, "--cluster=") || i > 0 && args[i-1] == "--cluster"
	}
	return false
}
