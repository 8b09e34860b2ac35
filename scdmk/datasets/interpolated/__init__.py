"""From stored results to their bands, density of states, Fermi surface and hoppings."""
