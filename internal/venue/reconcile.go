package venue

import (
	"errors"
	"fmt"
	"slices"
	"unsafe"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/memory"
)

// Reconcile returns the venue to run when a data directory that ran under
// stored restarts with file. It has the file's settings, but every stored firm,
// underlying, symbol and session keeps its place and numbers, and new ones
// follow. A change that would falsify resting orders or stored streams is an
// error. Neither argument is changed.
func Reconcile(stored, file *Venue) (*Venue, error) {
	symbols := max(len(stored.Symbols), len(file.Symbols))
	if err := memory.Take(symbols * (int(unsafe.Sizeof(Symbol{})) + entryBytes)); err != nil {
		return nil, fmt.Errorf("comparing the venue file with the data directory %w", err)
	}
	next := *file
	r := reconciler{stored: stored, file: file, next: &next}
	if r.firms(); len(r.refusals) == 0 {
		r.symbols()
		r.sessions()
	}
	if len(r.refusals) > 0 {
		return nil, fmt.Errorf("the venue file does not fit the data directory:\n%w", errors.Join(r.refusals...))
	}
	return &next, nil
}

type reconciler struct {
	stored, file, next *Venue
	firmIDs            []core.FirmID // next's, indexed by the file's
	refusals           []error
}

func (r *reconciler) refuse(format string, args ...any) {
	if len(r.refusals) < maxMistakes {
		r.refusals = append(r.refusals, fmt.Errorf(format, args...))
	}
}

// keep refuses a change to a setting that stored orders and streams rely on.
func keep[T comparable](r *reconciler, kind, name, setting string, was, now T) {
	if was != now {
		r.refuse("%s %q: its %s cannot change from %q to %q: stored orders and messages rely on it",
			kind, name, setting, fmt.Sprint(was), fmt.Sprint(now))
	}
}

func (r *reconciler) firms() {
	var members, groups numbering
	inFile := r.file.firmsByName()
	for _, old := range r.stored.Firms {
		members.keep(old.MemberName, old.Member)
		groups.keep(old.AffiliateName, old.Affiliate)
		if inFile[old.Name] == 0 {
			r.refuse("firm %q cannot be removed: stored orders and messages may name it", old.Name)
		}
	}
	ids := r.stored.firmsByName()
	r.next.Firms, r.firmIDs = slices.Clone(r.stored.Firms), make([]core.FirmID, 1, len(r.file.Firms)+1)
	for _, f := range r.file.Firms {
		f.Member, f.Affiliate = members.of(f.MemberName), groups.of(f.AffiliateName)
		id := ids[f.Name]
		if id == 0 {
			r.next.Firms = append(r.next.Firms, f)
			id = core.FirmID(len(r.next.Firms))
		} else {
			old := &r.stored.Firms[id-1]
			keep(r, "firm", f.Name, "role", old.role(), f.role())
			keep(r, "firm", f.Name, "member", old.MemberName, f.MemberName)
			keep(r, "firm", f.Name, "affiliate group", old.AffiliateName, f.AffiliateName)
			r.next.Firms[id-1] = f
		}
		r.firmIDs = append(r.firmIDs, id)
	}
}

func (r *reconciler) renumber(firms []core.FirmID) []core.FirmID {
	firms = slices.Clone(firms)
	for i, id := range firms {
		firms[i] = r.firmIDs[id]
	}
	return firms
}

func (r *reconciler) symbols() {
	next := r.next
	next.Symbols, next.Underlyings = slices.Clone(r.stored.Symbols), slices.Clone(r.stored.Underlyings)
	list := newListing(next)
	named := make([]bool, len(r.stored.Symbols))
	added := map[string]core.Rules{}
	for _, s := range r.file.Symbols {
		e, underlying := &s.Settings.Entitlements, r.file.Underlyings[s.Underlying].Name
		e.Primary, e.Specialists = r.firmIDs[e.Primary], r.renumber(e.Specialists)
		if i, known := list.byName[marketName{s.Market(), s.Name}]; known {
			r.checkSymbol(&next.Symbols[i], &s, underlying)
			s.Underlying = next.Symbols[i].Underlying
			next.Symbols[i], named[i] = s, true
			continue
		}
		added[s.Name] = s.Settings.Rules
		if _, err := list.add(s, underlying); err != nil {
			r.refuse("symbol %q cannot be added: %w", s.Name, err)
		}
	}
	list.numberUnderlyings()
	for i, old := range r.stored.Symbols {
		switch rules, moved := added[old.Name]; {
		case named[i] || old.ListedLive:
		case moved:
			keep(r, "symbol", old.Name, "rules", old.Settings.Rules, rules)
		default:
			r.refuse("symbol %q on %v cannot be removed: stored orders and messages may name it", old.Name, old.Market())
		}
	}
	if !next.Limits.SymbolsStated {
		next.Limits.Symbols = defaultSymbolLimit(len(next.Symbols))
	}
	if len(next.Symbols) > next.Limits.Symbols {
		r.refuse("limits.symbols is %d, but with those listed while running there are %d", next.Limits.Symbols, len(next.Symbols))
	}
}

func (r *reconciler) checkSymbol(old, s *Symbol, underlying string) {
	keep(r, "symbol", s.Name, "id", old.ID, s.ID)
	keep(r, "symbol", s.Name, "rules", old.Settings.Rules, s.Settings.Rules)
	keep(r, "symbol", s.Name, "tick", old.Settings.Tick, s.Settings.Tick)
	keep(r, "symbol", s.Name, "round-lot", old.Settings.RoundLot, s.Settings.RoundLot)
	keep(r, "symbol", s.Name, "multiplier", old.Series.Multiplier, s.Series.Multiplier)
	keep(r, "symbol", s.Name, "underlying", r.stored.Underlyings[old.Underlying].Name, underlying)
}

func (r *reconciler) sessions() {
	var clients numbering
	places := map[string]int{}
	sessions := slices.Clone(r.stored.Sessions)
	for i := range sessions {
		s := &sessions[i]
		s.Retired, s.Password, s.PasswordHash = true, "", ""
		places[s.User] = i
		clients.keep(s.ClientName, s.ClientID)
	}
	for _, s := range r.file.Sessions {
		s.Firms, s.ClientID = r.renumber(s.Firms), clients.of(s.ClientName)
		if i, known := places[s.User]; known {
			r.checkSession(&sessions[i], &s)
			sessions[i] = s
		} else {
			sessions = append(sessions, s)
		}
	}
	if len(sessions) > MaxSessions {
		r.refuse("with the retired ones there are %d sessions, and a venue has at most %d", len(sessions), MaxSessions)
	}
	r.next.Sessions = sessions
}

func (r *reconciler) checkSession(old, s *Session) {
	keep(r, "session", s.User, "mic", old.Market, s.Market)
	keep(r, "session", s.User, "stp-by", old.Scope, s.Scope)
	keep(r, "session", s.User, "client-id", old.ClientName, s.ClientName)
	if s.Risk && !old.Risk {
		r.refuse("session %q cannot take the risk role: it may have orders", s.User)
	}
	kept := slices.Sorted(slices.Values(s.Firms))
	for _, id := range old.Firms {
		if _, found := slices.BinarySearch(kept, id); !found {
			r.refuse("session %q cannot lose firm %q: it may have orders for it", s.User, r.stored.Firms[id-1].Name)
		}
	}
}
