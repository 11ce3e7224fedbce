(* Exact numbers, each kept in the smallest of three forms. *)

type num = Int of int | Big_int of Big_int.big_int | Ratio of Ratio.ratio

let num_of_int n = Int n
let num_of_big_int n = if Z.fits_int n then Int n else Big_int n
let num_of_ratio q = if Ratio.is_integer_ratio q then num_of_big_int (Q.num q) else Ratio q
let ratio_of_num = function Int n | Big_int n -> Q.of_bigint n | Ratio q -> q

let _arithmetic on_integers on_ratios a b =
  match (a, b) with
  | (Int a | Big_int a), (Int b | Big_int b) -> num_of_big_int (on_integers a b)
  | _ -> num_of_ratio (on_ratios (ratio_of_num a) (ratio_of_num b))

let add_num a b = _arithmetic Z.add Q.add a b
let sub_num a b = _arithmetic Z.sub Q.sub a b
let mult_num a b = _arithmetic Z.mul Q.mul a b
let div_num a b = num_of_ratio (Ratio.div_ratio (ratio_of_num a) (ratio_of_num b))
let sign_num a = Q.sign (ratio_of_num a)
let compare_num a b = Q.compare (ratio_of_num a) (ratio_of_num b)
let minus_num a = sub_num (Int 0) a
let abs_num a = if sign_num a < 0 then minus_num a else a
let square_num a = mult_num a a
let succ_num a = add_num a (Int 1)
let pred_num a = sub_num a (Int 1)
let incr_num place = place := succ_num !place
let decr_num place = place := pred_num !place
let is_integer_num a = Ratio.is_integer_ratio (ratio_of_num a)
let integer_num a = num_of_big_int (Ratio.integer_ratio (ratio_of_num a))
let floor_num a = num_of_big_int (Ratio.floor_ratio (ratio_of_num a))
let round_num a = num_of_big_int (Ratio.round_ratio (ratio_of_num a))
let ceiling_num a = num_of_big_int (Ratio.ceiling_ratio (ratio_of_num a))

let quo_num a b =
  let of_ratios a b =
    Q.of_bigint (Z.mul (Q.sign b) (Ratio.floor_ratio (Ratio.div_ratio a (Q.abs b))))
  in
  _arithmetic Z.ediv of_ratios a b

let mod_num a b = sub_num a (mult_num b (quo_num a b))
let big_int_of_num a = Ratio.big_int_of_ratio (ratio_of_num a)

let power_num base exponent =
  if not (is_integer_num exponent) then invalid_arg "power_num";
  let raised n = Z._power Z.mul n (Z.abs (big_int_of_num exponent)) and q = ratio_of_num base in
  let power = Q.make (raised (Q.num q)) (raised (Q.den q)) in
  num_of_ratio (if sign_num exponent < 0 then Ratio.inverse_ratio power else power)

let eq_num a b = compare_num a b = 0
let lt_num a b = compare_num a b < 0
let le_num a b = compare_num a b <= 0
let gt_num a b = compare_num a b > 0
let ge_num a b = compare_num a b >= 0
let max_num a b = if lt_num a b then b else a
let min_num a b = if gt_num a b then b else a
let string_of_num a = Q.to_string (ratio_of_num a)
let approx_num_fix places a = Ratio.approx_ratio_fix places (ratio_of_num a)
let num_of_string text =
  try num_of_ratio (Ratio.ratio_of_string text) with Failure _ -> failwith "num_of_string"
let num_of_string_opt text = _optional num_of_string text
let int_of_num = function
  | Int n -> n | Big_int n -> Big_int.int_of_big_int n | Ratio q -> Ratio.int_of_ratio q
let int_of_num_opt a = _optional int_of_num a
let big_int_of_num_opt a = _optional big_int_of_num a
let float_of_num a = Q.to_float (ratio_of_num a)
let ( +/ ) = add_num
let ( -/ ) = sub_num
let ( */ ) = mult_num
let ( // ) = div_num
let ( **/ ) = power_num
let ( =/ ) = eq_num
let ( </ ) = lt_num
let ( >/ ) = gt_num
let ( <=/ ) = le_num
let ( >=/ ) = ge_num
let ( <>/ ) a b = not (eq_num a b)

;;#missing "approx_num_exp nat_of_num num_of_nat"
