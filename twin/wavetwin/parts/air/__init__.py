"""Air turbines and orifices, and the laws of their controllers."""
