package scenario

// printer is the view that gives the file with the events that happened in place of its own.
type printer struct {
	file *reader
	out  output
	// dropsNotes is set when new notes replace those of an earlier run.
	dropsNotes bool
}

func (v *printer) begin(line int, command string) {
	if line > 0 {
		v.out.Line(command)
	}
}

func (v *printer) add(line string) { v.out.Line(line) }

func (v *printer) end() error {
	for v.copyToEvent() != "" {
	}
	return nil
}

// copyToEvent copies the step's comments and blank lines as far as its next event. It returns
// that line, or "" at the end of the step.
func (v *printer) copyToEvent() (event string) {
	for {
		line, ok := v.file.following()
		if !ok || isEvent(line) {
			return line
		}
		if !v.dropsNotes || !isNote(line) {
			v.out.Line(line)
		}
	}
}

// updater is like printer, but leaves each comment where it stands among the events, and each
// event that is right as it was typed. Extra events go after the step's last old one.
type updater struct {
	printer
	// ahead reads each step before file does, to count its events. That tells the comments among
	// them from those after them, without holding any.
	ahead     *reader
	oldEvents int // those that file has yet to come to
	// notes wait for the event that they explain, since the comments before that come first.
	notes []string
}

func (v *updater) begin(line int, command string) {
	if v.printer.begin(line, command); line > 0 {
		v.ahead.nextStep()
	}
	for old, ok := v.ahead.following(); ok; old, ok = v.ahead.following() {
		if isEvent(old) {
			v.oldEvents++
		}
	}
}

func (v *updater) add(line string) {
	if isNote(line) {
		v.notes = append(v.notes, line)
		return
	}
	if v.oldEvents > 0 {
		v.oldEvents--
		old := v.copyToEvent()
		if _, comment := cutComment(old); means(old, line) {
			line = old
		} else if comment != "" {
			line += " " + comment
		}
	}
	v.printNotes()
	v.out.Line(line)
}

func (v *updater) printNotes() {
	for _, note := range v.notes {
		v.out.Line(note)
	}
	v.notes = nil
}

// end keeps only the comments of the old events that did not happen.
func (v *updater) end() error {
	for ; v.oldEvents > 0; v.oldEvents-- {
		if _, comment := cutComment(v.copyToEvent()); comment != "" {
			v.out.Line(comment)
		}
	}
	v.printNotes()
	if err := v.ahead.err(); err != nil {
		return err
	}
	return v.printer.end()
}
