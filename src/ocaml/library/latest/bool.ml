let logand a b = a && b
let logor a b = a || b
let logxor (a : bool) b = a <> b
