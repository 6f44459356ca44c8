package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/curb/curb/hw"
)

// MachineFacts returns, as pairs of a name and a value, the properties of a machine
// that most affect a measurement. The HTML page lists them, and a comparison warns
// if they differ.
func MachineFacts(m hw.Machine) [][2]string {
	var caches, governors []string
	for _, c := range m.Caches {
		caches = append(caches, fmt.Sprintf("%s %d KiB", c.Name, c.Bytes>>10))
	}
	for name := range m.Governors {
		governors = append(governors, name)
	}
	slices.Sort(governors)
	return [][2]string{
		{"CPU", m.CPU},
		{"topology", fmt.Sprintf("cores %d, sockets %d, NUMA nodes %d, L3 groups %d, SMT %t", m.Cores, m.Sockets, m.NUMANodes, m.L3Groups, m.SMT)},
		{"usable CPUs", fmt.Sprint(len(m.Topology.Allowed()))},
		{"caches", strings.Join(caches, ", ")},
		{"system", m.OS + "/" + m.Arch + " " + m.Kernel},
		{"Go", m.GoVersion},
		{"hypervisor", cmp.Or(m.Hypervisor, "none")},
		{"clock source", fmt.Sprintf("%s, invariant TSC %t", cmp.Or(m.ClockSource, "unknown"), m.InvariantTSC)},
		{"governor", cmp.Or(strings.Join(governors, ", "), "unknown")},
		{"huge pages", fmt.Sprintf("%d reserved, transparent %s", m.HugePages.Reserved, cmp.Or(m.HugePages.Transparent, "unknown"))},
	}
}
