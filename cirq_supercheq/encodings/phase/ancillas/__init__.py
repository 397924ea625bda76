"""Phase states from few Toffolis: products of qubits in ancillas, and the file in rows of CZs.

A phase polynomial is written as a sum of terms u v, where u and v are products of qubits.

- The v are the *held* products. All are computed into ancillas first, and stay there for a pass.
- The u are the *visited* products. They are computed one after another, each from a shorter one by
  a single AND (a Toffoli into an ancilla), and undone after use.
- While a u is there, one row of CZs joins it to each v whose term the file sets.

So U visited and V held products give U V terms for about U + V Toffolis.
"""
