package memory

import "reflect"

// Footprint is the bytes that a value holds, by the field that holds them. The footprints of two
// small values that differ in one setting show what each unit of that setting costs, so an estimate
// follows the real structures as they change.
type Footprint map[Field]int64

// Field is one field of a struct type. The zero Field stands for the value itself.
type Field struct {
	owner reflect.Type
	index int
}

// FootprintOf adds up all that can be reached from a pointer, except through functions and strings.
// Nothing may be changing it.
func FootprintOf(pointer any) Footprint {
	w := walker{Footprint{}, map[uintptr]bool{}}
	w.walk(reflect.ValueOf(pointer), Field{})
	return w.found
}

// Total returns the bytes of all fields.
func (f Footprint) Total() (bytes int64) {
	for _, n := range f {
		bytes += n
	}
	return bytes
}

// Beyond returns how much more f holds than base, in all and in the field that has grown most.
func (f Footprint) Beyond(base Footprint) (total, largest int64) {
	for field, n := range f {
		largest = max(largest, n-base[field])
	}
	return f.Total() - base.Total(), largest
}

type walker struct {
	found Footprint
	seen  map[uintptr]bool
}

// count adds what v points to, and reports whether that is new.
func (w *walker) count(v reflect.Value, in Field, bytes uintptr) bool {
	if bytes == 0 || v.IsNil() || w.seen[v.Pointer()] {
		return false
	}
	w.seen[v.Pointer()] = true
	w.found[in] += int64(bytes)
	return true
}

// walk recurses as deep as the value's chains of pointers are long, so it is not for linked lists.
func (w *walker) walk(v reflect.Value, in Field) {
	switch v.Kind() {
	case reflect.Pointer:
		if w.count(v, in, v.Type().Elem().Size()) {
			w.walk(v.Elem(), in)
		}
	case reflect.Interface:
		w.walk(v.Elem(), in)
	case reflect.Struct:
		for i := range v.NumField() {
			w.walk(v.Field(i), Field{v.Type(), i})
		}
	case reflect.Slice, reflect.Array:
		item := v.Type().Elem()
		if v.Kind() == reflect.Slice && !w.count(v, in, uintptr(v.Cap())*item.Size()) || !hasPointers(item) {
			return
		}
		for i := range v.Len() {
			if v.Kind() == reflect.Slice {
				w.seen[v.Index(i).UnsafeAddr()] = true // a pointer to an item adds nothing
			}
			w.walk(v.Index(i), in)
		}
	case reflect.Map:
		if w.count(v, in, uintptr(v.Len())*(v.Type().Key().Size()+v.Type().Elem().Size())) {
			for entries := v.MapRange(); entries.Next(); {
				w.walk(entries.Value(), in)
			}
		}
	}
}

// hasPointers spares the walk the items of a large slab.
func hasPointers(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Pointer, reflect.Interface, reflect.Slice, reflect.Map:
		return true
	case reflect.Array:
		return hasPointers(t.Elem())
	case reflect.Struct:
		for i := range t.NumField() {
			if hasPointers(t.Field(i).Type) {
				return true
			}
		}
	}
	return false
}
