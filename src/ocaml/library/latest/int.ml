let fdiv a b = (a / b) - if a mod b <> 0 && a < 0 <> (b < 0) then 1 else 0
let cdiv a b = (a / b) + if a mod b <> 0 && a < 0 = (b < 0) then 1 else 0
let erem a b = if a mod b < 0 then (a mod b) + abs b else a mod b
let ediv a b = if b > 0 then fdiv a b else cdiv a b
let rec popcount n = if n = 0 then 0 else 1 + popcount (n land (n - 1))
let rec unsigned_bitsize n = if n = 0 then 0 else 1 + unsigned_bitsize (n lsr 1)
let signed_bitsize n = 1 + unsigned_bitsize (if n < 0 then lnot n else n)
let leading_zeros n = 63 - unsigned_bitsize n
let leading_sign_bits n = 63 - signed_bitsize n
let trailing_zeros n = popcount (lnot n land (n - 1))
