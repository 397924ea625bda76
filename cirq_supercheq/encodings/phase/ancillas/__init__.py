"""Phase states from few Toffolis: products of qubits in ancillas, and the file in rows of CZs.

A phase polynomial is split into a sum of terms u v. All the v are held in ancillas at once. The u
are visited in turn, each for one AND, and a row of CZs joins it to the v that the file selects.
"""
