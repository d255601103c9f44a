"""pyrlt's figures in the rows and the layout of an old system's file."""
