package venue

import "strconv"

// minOwnershipPercent is the common ownership that makes members affiliates:
// American Rule 7.31E(i)(2).
const minOwnershipPercent = 75

func (b *builder) affiliates(root *table) {
	groupOf := map[string]string{} // by member
	for i := range b.Firms {
		groupOf[b.Firms[i].MemberName] = ""
	}
	var groups numbering
	for _, t := range root.doc.each(root.tables("affiliate")) {
		t.allow("name", "ownership")
		t.require("name", "ownership")
		name := t.name("name", "", maxLabelBytes)
		if before := groups.last; groups.of(name) <= before {
			t.fail("name", "affiliate group %q is already declared", name)
		}
		owned := t.sub("ownership")
		if len(owned.values) == 0 {
			t.fail("ownership", "expected members and their percentages, such as { ALPHA = 100, BETA = 80 }")
		}
		for i := range owned.values {
			member := owned.values[i].key
			checkOwnership(owned, &owned.values[i])
			switch group, known := groupOf[member]; {
			case !known:
				owned.fail(member, "unknown member: no [[firm]] belongs to it")
			case group != "":
				owned.fail(member, "the member is already in affiliate group %q", group)
			default:
				groupOf[member] = name
			}
		}
	}
	for i := range b.Firms {
		f := &b.Firms[i]
		f.AffiliateName = groupOf[f.MemberName]
		f.Affiliate = groups.of(f.AffiliateName)
	}
}

func checkOwnership(t *table, v *value) {
	switch percent, err := strconv.ParseFloat(v.text, 64); {
	case err != nil || !(percent <= 100):
		t.fail(v.key, "expected a percentage from %d to 100", minOwnershipPercent)
	case percent < minOwnershipPercent:
		t.fail(v.key, "%v%% is under the %d%% common ownership that an affiliate needs", percent, minOwnershipPercent)
	}
}
