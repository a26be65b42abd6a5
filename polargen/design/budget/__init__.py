"""`--metric decoder`: give two and get the third, with the budget on the emitted decoder."""
