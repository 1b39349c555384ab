"""Links to instruments, over pyvisa and in memory, and the conventions of SCPI."""
