"""Step 2, collect: one name's methods along the MRO, patches included."""
