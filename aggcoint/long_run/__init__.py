"""Long-run coefficients of a panel: mean group, CCE, FMOLS, DOLS, CS-DL, CS-ARDL, PMG, DFE."""
