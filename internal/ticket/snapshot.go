package ticket

import (
	"encoding/binary"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/snapshot"
)

// Pass saves or loads one ticket; see snapshot.Archive. The order of the fields is the stored format.
func (f *File) Pass(a *snapshot.Archive, ref core.Ref) {
	t, extra := f.At(ref), f.Extra(ref)
	snapshot.Number(a, &t.OrderID)
	snapshot.Number(a, &t.ClOrdID)
	snapshot.Number(a, &t.Limit)
	snapshot.Number(a, &t.Filled)
	a.Text(t.UserData[:])
	a.Text(t.MarketMaker[:])
	a.Text(t.SubID[:])
	snapshot.Number(a, &t.Side)
	snapshot.Number(a, &t.Capacity)
	snapshot.Number(a, &t.Position)
	if snapshot.Number(a, &t.Marks); t.Marks&report.HasAddOn != 0 {
		passAddOn(a, &extra.AddOn)
	}
	if t.Marks&(report.Crossed|report.Complex) != 0 {
		snapshot.Number(a, &extra.CrossID)
		snapshot.Number(a, &extra.CrossKind)
		snapshot.Number(a, &extra.CrossRole)
		snapshot.Number(a, &extra.Strategy)
		snapshot.Number(a, &extra.ClosingLegs)
	}
}

// passAddOn stores an add-on as one string of fixed fields, after four constant bytes.
func passAddOn(a *snapshot.Archive, addOn *request.AddOn) {
	const heading = 0x002f_0249
	var b [47]byte
	binary.LittleEndian.PutUint32(b[0:], heading)
	binary.LittleEndian.PutUint64(b[4:], uint64(addOn.StopPrice))
	binary.LittleEndian.PutUint32(b[12:], uint32(addOn.Show))
	copy(b[16:], addOn.DirectedTo[:])
	copy(b[21:], addOn.ClearingFirm[:])
	copy(b[26:], addOn.OptionalData[:])
	copy(b[42:], addOn.ClearingAccount[:])

	a.Text(b[:])

	a.Require(binary.LittleEndian.Uint32(b[0:]) == heading)
	*addOn = request.AddOn{
		StopPrice: request.Price(binary.LittleEndian.Uint64(b[4:])), Show: core.Quantity(binary.LittleEndian.Uint32(b[12:])),
		DirectedTo: request.CompID(b[16:]),
		Clearing:   request.Clearing{ClearingFirm: [5]byte(b[21:]), OptionalData: [16]byte(b[26:]), ClearingAccount: [5]byte(b[42:])},
	}
}
