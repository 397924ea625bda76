import pytest

import cirq_supercheq as csq
from cirq_supercheq.cli.encoding_options import EncodingOptions as Flags

Qudits = csq.QuditHypergraphEncoding


def test_a_qudit_encoding_is_fitted_to_the_file():
    mib = 8 << 20
    assert Flags().build("qudit", num_bits=mib) == Qudits(10, 5)
    assert Flags(order=8).build("qudit", num_bits=mib) == Qudits(8, 4)
    assert Flags().build("qudit", num_bits=mib, test=csq.CrossCheckTest()) == Qudits(2, 20)
    assert Flags(order=3, digit_bits=2).build(None) == Qudits(3, 2)
    with pytest.raises(csq.InvalidInputError, match="--digit-bits does not apply to the graph"):
        Flags(digit_bits=2).build("graph")
