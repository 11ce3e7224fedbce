(* The rationals of the Num library, which are Q under other names. *)

type ratio = Q.t

let _checked q =
  if Q.is_real q then q else failwith "create_ratio infinite or undefined rational number"
let create_ratio num den = _checked (Q.make num den)
let numerator_ratio = Q.num
let denominator_ratio = Q.den
let normalize_ratio = _identity
let sign_ratio = Q.sign
let add_ratio = Q.add
let sub_ratio = Q.sub
let mult_ratio = Q.mul
let div_ratio a b = _checked (Q.div a b)
let minus_ratio = Q.neg
let abs_ratio = Q.abs
let inverse_ratio q = _checked (Q.inv q)
let compare_ratio = Q.compare
let eq_ratio = Q.equal
let lt_ratio = Q.lt
let le_ratio = Q.leq
let gt_ratio = Q.gt
let ge_ratio = Q.geq
let is_integer_ratio q = Z.equal (Q.den q) 1
let integer_ratio = Q.to_bigint
let floor_ratio q = Z.fdiv (Q.num q) (Q.den q)
let ceiling_ratio q = Z.cdiv (Q.num q) (Q.den q)
let round_ratio q = Z.mul (Q.sign q) (floor_ratio (Q.add (Q.abs q) (Q.make 1 2)))
let ratio_of_int = Q.of_int
let ratio_of_big_int = Q.of_bigint
let big_int_of_ratio q = if is_integer_ratio q then Q.num q else failwith "big_int_of_ratio"
let int_of_ratio q =
  if is_integer_ratio q && Z.fits_int (Q.num q) then Q.num q
  else failwith "integer argument required"
let null_denominator q = Z.sign (Q.den q) = 0
let cautious_normalize_ratio = _identity
let cautious_normalize_ratio_when_printing = _identity
let create_normalized_ratio = create_ratio
let report_sign_ratio q n = if Q.sign q < 0 then Z.neg n else n
let square_ratio q = Q.mul q q
let max_ratio a b = if lt_ratio a b then b else a
let min_ratio a b = if gt_ratio a b then b else a

(* A small integer is also a big one. *)
let add_big_int_ratio n q = add_ratio (Q.of_bigint n) q
let mult_big_int_ratio n q = mult_ratio (Q.of_bigint n) q
let div_big_int_ratio n q = div_ratio (Q.of_bigint n) q
let div_ratio_big_int q n = div_ratio q (Q.of_bigint n)
let add_int_ratio = add_big_int_ratio
let mult_int_ratio = mult_big_int_ratio
let div_int_ratio = div_big_int_ratio
let div_ratio_int = div_ratio_big_int
let compare_big_int_ratio n q = compare_ratio (Q.of_bigint n) q
let eq_big_int_ratio n q = compare_big_int_ratio n q = 0
let lt_big_int_ratio n q = compare_big_int_ratio n q < 0
let le_big_int_ratio n q = compare_big_int_ratio n q <= 0
let gt_big_int_ratio n q = compare_big_int_ratio n q > 0
let ge_big_int_ratio n q = compare_big_int_ratio n q >= 0
let power_ratio_positive_int q n =
  create_ratio (Big_int.power_big_int_positive_int (Q.num q) n)
    (Big_int.power_big_int_positive_int (Q.den q) n)
let power_ratio_positive_big_int = power_ratio_positive_int
let float_of_ratio = Q.to_float
let string_of_ratio q = Z.to_string (Q.num q) ^ "/" ^ Z.to_string (Q.den q)

let ratio_of_string text =
  match List.map Big_int.big_int_of_string (String.split_on_char '/' text) with
  | [ whole ] -> ratio_of_big_int whole
  | [ num; den ] -> create_ratio num den
  | _ -> failwith "invalid digit"

(* With fewer places than none, it drops digits from the whole part. *)
let approx_ratio_fix places q =
  let signed n text = (if n < 0 then "-" else "+") ^ text in
  if Q.sign q = 0 then "+0"
  else if places < 0 then
    signed (Q.sign q) (Z.to_string (Z.div (integer_ratio (Q.abs q)) (Z.pow 10 (-places))))
  else
    let digits = Z.to_string (round_ratio (Q.mul (Q.abs q) (Q.of_bigint (Z.pow 10 places)))) in
    let digits = _repeat (max 0 (places + 1 - _length digits)) '0' ^ digits in
    let whole = _length digits - places in
    signed (Q.sign q) (_sub digits 0 whole ^ "." ^ _sub digits whole places)

;;#missing
  "approx_ratio_exp float_of_rational_string is_normalized_ratio ratio_of_nat nat_of_ratio"
