package doctor

import (
	"fmt"
	"net/netip"
	"strings"
	"text/tabwriter"

	"mcpttd/internal/daemon/audio"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/sidelink"
)

// Devices is what this host offers, by the names that the settings take.
type Devices struct {
	Sound []audio.Device `json:"sound"`
	// SoundProblems says why a sound system could not be asked.
	SoundProblems []string    `json:"sound_problems"`
	Interfaces    []Interface `json:"interfaces"`
}

// Interface is a network interface.
type Interface struct {
	Name    string     `json:"name"`
	Address netip.Addr `json:"address"`
	// Auto is set on the one that auto would choose.
	Auto bool   `json:"auto"`
	Note string `json:"note"`
}

// ListDevices asks the system.
func ListDevices() (*Devices, error) {
	all, err := sidelink.Interfaces()
	if err != nil {
		return nil, err
	}
	sound, problems := audio.Devices()
	d := &Devices{Sound: append([]audio.Device{}, sound...), SoundProblems: []string{}}
	for _, problem := range problems {
		d.SoundProblems = append(d.SoundProblems, problem.Error())
	}
	choice := sidelink.Choose(sidelink.Auto, all)
	for _, ifi := range all {
		entry := Interface{Name: ifi.Name, Address: ifi.MainAddress(), Auto: ifi.Index == choice.Interface.Index, Note: ifi.Summary()}
		if entry.Auto {
			entry.Note = "chosen by auto: " + choice.Reason
		}
		d.Interfaces = append(d.Interfaces, entry)
	}
	return d, nil
}

// Text returns the lists for people to read.
func (d *Devices) Text() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	sound := func(title string, wanted func(audio.Device) bool) {
		fmt.Fprintln(table, title)
		count := 0
		for _, device := range d.Sound {
			if wanted(device) {
				count++
				fmt.Fprintf(table, "  %s\t%s\n", mcptt.Printable(device.Name), mcptt.Printable(device.Description))
			}
		}
		if count == 0 {
			fmt.Fprintln(table, "  none")
		}
	}
	sound("Microphones (--input)", func(device audio.Device) bool { return device.Input })
	sound("Speakers (--output)", func(device audio.Device) bool { return device.Output })
	for _, problem := range d.SoundProblems {
		fmt.Fprintf(table, "  (%s)\n", mcptt.Printable(problem))
	}
	fmt.Fprintln(table, "Network interfaces (--interface)")
	for _, ifi := range d.Interfaces {
		address := "-"
		if ifi.Address.IsValid() {
			address = ifi.Address.String()
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\n", mcptt.Printable(ifi.Name), address, ifi.Note)
	}
	_ = table.Flush() // into a string
	return text.String()
}
