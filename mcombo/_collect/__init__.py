"""Step 2, collect: gather one name's methods along the MRO, patches included."""
