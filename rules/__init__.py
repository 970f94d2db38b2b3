"""The catalogue, the example graphs and the reasoner's programs, shipped as `relsim_logic._rules`."""
