package main

import (
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

func TestUsageErrorsShowNoSecret(t *testing.T) {
	for line, says := range map[string]string{
		"serve --cluster nats://a, nats://curb:hush@b": "not shown",
		"serve --cluster nats://curb:a hush b@host":    "not shown",
		"serve --cluster=curb:a --hush b@host":         "not shown",
		"serve --lease curb:hush@host":                 "not shown",
		"serve hush@host":                              "not shown",
		"nats://curb:hush@host":                        "not shown",
		"serve --clustr=nats://curb:hush@host":         "unknown flag --clustr",
		"serve --cluster nats://curb:hush@host --lees": "unknown flag --lees",
		"ctl last XYZ 1 100@9.99":                      "unexpected argument 100@9.99",
	} {
		args := strings.Fields(line)
		_, err := kong.Must(&commands{}).Parse(args)
		if err == nil {
			t.Fatalf("%s is accepted", line)
		}
		if text := withoutSecrets(err, args).Error(); strings.Contains(text, "hush") || !strings.Contains(text, says) {
			t.Errorf("%s gives %q; want %q", line, text, says)
		}
	}
}
