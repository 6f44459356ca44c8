//go:build invariants

package core

import "testing"

func TestAuditIsExportedUnderTheTag(t *testing.T) {
	r := busyRig(t, Config{Orders: 16})
	must(t, r.Audit())
	r.order(plainBid).open--
	if r.Audit() == nil {
		t.Error("a wrong exposure went unnoticed")
	}
}
