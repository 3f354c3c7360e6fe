package audio

// systemBackends lists the ways to real devices, in the order that auto tries them.
func systemBackends() []namedBackend { return []namedBackend{{"pulse", pulse{}}, {"alsa", alsa{}}} }
