package xdp

import "net/netip"

// paths holds the headers for each destination that can be reached now. The watcher
// never changes one that it has published, so the feed's thread needs no lock.
type paths struct {
	count     int
	to        [maxDestinations]netip.AddrPort
	templates [maxDestinations]template
}

func (p *paths) add(a addressing) {
	p.to[p.count], p.templates[p.count] = a.to, a.template()
	p.count++
}

// find returns nil for a destination that cannot be reached.
func (p *paths) find(to netip.AddrPort) *template {
	for i := range p.to[:p.count] {
		if p.to[i] == to {
			return &p.templates[i]
		}
	}
	return nil
}
