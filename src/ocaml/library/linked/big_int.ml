(* The integers of the Num library, which are Z under other names. *)

type big_int = Z.t

let zero_big_int = Z.zero
let unit_big_int = Z.one
let minus_big_int = Z.neg
let abs_big_int = Z.abs
let add_big_int = Z.add
let succ_big_int = Z.succ
let add_int_big_int = Z.add
let sub_big_int = Z.sub
let pred_big_int = Z.pred
let mult_big_int = Z.mul
let mult_int_big_int = Z.mul
let quomod_big_int = Z.ediv_rem
let div_big_int = Z.ediv
let mod_big_int = Z.erem
let gcd_big_int = Z.gcd
let sign_big_int = Z.sign
let compare_big_int = Z.compare
let eq_big_int = Z.equal
let le_big_int = Z.leq
let ge_big_int = Z.geq
let lt_big_int = Z.lt
let gt_big_int = Z.gt
let max_big_int = Z.max
let min_big_int = Z.min
let num_digits_big_int = Z.size
let num_bits_big_int = Z.numbits
let string_of_big_int = Z.to_string
let big_int_of_int = Z.of_int
let is_int_big_int = Z.fits_int
let big_int_of_int32 = Z.of_int32
let big_int_of_int64 = Z.of_int64
let big_int_of_nativeint = Z.of_nativeint
let float_of_big_int = Z.to_float
let _on_naturals name operation a b =
  if Z.sign a < 0 || Z.sign b < 0 then invalid_arg name else operation a b
let and_big_int a b = _on_naturals "and_big_int" Z.logand a b
let or_big_int a b = _on_naturals "or_big_int" Z.logor a b
let xor_big_int a b = _on_naturals "xor_big_int" Z.logxor a b
let shift_left_big_int = Z.shift_left
let shift_right_big_int = Z.shift_right
let shift_right_towards_zero_big_int = Z.shift_right_trunc
let extract_big_int = Z.extract
let square_big_int a = Z.mul a a
let sqrt_big_int a = if Z.sign a < 0 then invalid_arg "sqrt_big_int" else Z.sqrt a
let _power name base exponent =
  if Z.sign exponent < 0 then invalid_arg name else Z._power Z.mul base exponent
let power_int_positive_int base exponent = _power "power_int_positive_int" base exponent
let power_big_int_positive_int base exponent = _power "power_big_int_positive_int" base exponent
let power_int_positive_big_int base exponent = _power "power_int_positive_big_int" base exponent
let power_big_int_positive_big_int base exponent =
  _power "power_big_int_positive_big_int" base exponent

let big_int_of_string text =
  if text = "" then failwith "sys_big_int_of_string"
  else try Z.of_string text with Invalid_argument _ -> failwith "invalid digit"

let _narrow name convert a = try convert a with Z.Overflow -> failwith name
let int_of_big_int a = _narrow "int_of_big_int" Z.to_int a
let nativeint_of_big_int a = _narrow "nativeint_of_big_int" Z.to_nativeint a
let int64_of_big_int a = Int64.of_nativeint (nativeint_of_big_int a)
let int32_of_big_int a =
  _narrow "int32_of_big_int" Z.to_int32 (Z.of_nativeint (nativeint_of_big_int a))
let big_int_of_string_opt text = _optional big_int_of_string text
let int_of_big_int_opt a = _optional int_of_big_int a
let int32_of_big_int_opt a = _optional int32_of_big_int a
let int64_of_big_int_opt a = _optional int64_of_big_int a
let nativeint_of_big_int_opt a = _optional nativeint_of_big_int a

;;#missing
  "base_power_big_int round_big_int_to_float approx_big_int round_futur_last_digit
   sys_big_int_of_string"
