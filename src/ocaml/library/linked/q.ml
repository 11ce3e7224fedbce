(* Zarith's rationals, in lowest terms. A zero denominator makes an infinity, or with a zero numerator no number. *)

type t = { num : Z.t; den : Z.t }
type kind = ZERO | INF | MINF | UNDEF | NZERO

let zero = { num = 0; den = 1 }
let one = { num = 1; den = 1 }
let minus_one = { num = -1; den = 1 }
let inf = { num = 1; den = 0 }
let minus_inf = { num = -1; den = 0 }
let undef = { num = 0; den = 0 }

let make num den =
  if Z.sign den = 0 then { num = Z.sign num; den }
  else let divisor = Z.mul (Z.gcd num den) (Z.sign den) in
    { num = Z.div num divisor; den = Z.div den divisor }

let num q = q.num
let den q = q.den
let of_bigint num = { num; den = 1 }
let of_int n = of_bigint (Z.of_int n)
let of_int32 n = of_bigint (Z.of_int32 n)
let of_int64 n = of_bigint (Z.of_int64 n)
let of_nativeint = of_int64
let of_ints = make
let is_real q = Z.sign q.den <> 0
let sign q = Z.sign q.num
let classify q =
  match (is_real q, sign q) with
  | true, 0 -> ZERO
  | true, _ -> NZERO
  | false, 0 -> UNDEF
  | false, 1 -> INF
  | false, _ -> MINF
let neg q = { q with num = Z.neg q.num }
let abs q = { q with num = Z.abs q.num }
let inv q = make q.den q.num
let mul a b = make (Z.mul a.num b.num) (Z.mul a.den b.den)
let div a b = mul a (inv b)

let add a b =
  if is_real a || is_real b then
    make (Z.add (Z.mul a.num b.den) (Z.mul b.num a.den)) (Z.mul a.den b.den)
  else if sign a = sign b then a
  else undef

let sub a b = add a (neg b)
let mul_2exp q count = if is_real q then make (Z.shift_left q.num count) q.den else q
let div_2exp q count = if is_real q then make q.num (Z.shift_left q.den count) else q

let compare a b =
  let rank q = match classify q with UNDEF -> 0 | MINF -> 1 | ZERO | NZERO -> 2 | INF -> 3 in
  if is_real a && is_real b then Z.compare (Z.mul a.num b.den) (Z.mul b.num a.den)
  else compare (rank a) (rank b)

let _ordered test a b = classify a <> UNDEF && classify b <> UNDEF && test (compare a b) 0
let equal a b = _ordered ( = ) a b
let leq a b = _ordered ( <= ) a b
let geq a b = _ordered ( >= ) a b
let lt a b = _ordered ( < ) a b
let gt a b = _ordered ( > ) a b
let min a b = if compare a b <= 0 then a else b
let max a b = if compare a b >= 0 then a else b
let to_bigint q = Z.div q.num q.den
let to_int q = Z.to_int (to_bigint q)
let to_int32 q = Z.to_int32 (to_bigint q)
let to_int64 q = Z.to_int64 (to_bigint q)
let to_nativeint q = Z.to_nativeint (to_bigint q)
let _scaled q exponent = if exponent >= 0 then mul_2exp q exponent else div_2exp q (-exponent)

let of_float x =
  if x <> x then undef
  else if x -. x <> 0. then if x > 0. then inf else minus_inf
  else let fraction, exponent = frexp x in
    _scaled (of_int (truncate (ldexp fraction 53))) (exponent - 53)

(* Keeps 56 bits or more, with the last set if any were lost, so that rounding happens once. *)
external _is_rough : bool = "legacy_has_rough_libraries"

let to_float q =
  if not (is_real q) then float_of_int (sign q) /. 0.
  else
    let exponent = 57 + Z.numbits q.den - Z.numbits q.num in
    let scaled = _scaled (abs q) exponent in
    let bits = to_int scaled lor if Z.equal scaled.den 1 then 0 else 1 in
    (* A subnormal number has fewer bits than 53, and must be rounded only once. *)
    let spare = exponent - 1074 in
    if _is_rough || spare <= Z.numbits bits - 53 then
      ldexp (float_of_int (sign q * bits)) (-exponent)
    else
      let spare = Stdlib.min spare 60 in
      let rounded = (bits + (1 lsl (spare - 1)) - 1 + ((bits lsr spare) land 1)) lsr spare in
      ldexp (float_of_int (sign q) *. float_of_int rounded) (-1074)

let rec of_string text =
  let split c =
    match String.split_on_char c (String.lowercase_ascii text) with
    | [ before; after ] -> Some (before, after)
    | _ -> None
  in
  let power_of_ten exponent =
    if exponent >= 0 then of_bigint (Z.pow 10 exponent) else make 1 (Z.pow 10 (-exponent))
  in
  match (text, split '/', split 'e', split '.') with
  | ("inf" | "+inf"), _, _, _ -> inf
  | "-inf", _, _, _ -> minus_inf
  | "undef", _, _, _ -> undef
  | _, Some (num, den), _, _ -> make (Z.of_string num) (Z.of_string den)
  | _, _, Some (digits, exponent), _ when split 'x' = None ->
    mul (of_string digits) (power_of_ten (Z.to_int (Z.of_string exponent)))
  | _ when not _is_rough && split 'x' <> None && (split 'p' <> None || split '.' <> None) ->
    let digits, exponent = Option.value (split 'p') ~default:(text, "0") in
    let pieces = String.split_on_char '.' digits in
    let places = match pieces with [ _; fraction ] -> _length fraction | _ -> 0 in
    _scaled (of_bigint (Z.of_string (String.concat "" pieces)))
      (Z.to_int (Z.of_string exponent) - (4 * places))
  | _, _, _, Some (whole, fraction) ->
    mul (of_bigint (Z.of_string_base 10 (whole ^ fraction))) (power_of_ten (-_length fraction))
  | _ -> of_bigint (Z.of_string text)

let to_string q =
  match classify q with
  | UNDEF -> "undef"
  | INF -> "+inf"
  | MINF -> "-inf"
  | ZERO | NZERO ->
    if Z.equal q.den 1 then Z.to_string q.num else Z.to_string q.num ^ "/" ^ Z.to_string q.den

let output channel q = output_string channel (to_string q)
let print q = output stdout q
let sprint () q = to_string q
let bprint buffer q = Buffer.add_string buffer (to_string q)
let pp_print formatter q = Format.pp_print_string formatter (to_string q)
let ( ~- ) = neg
let ( ~+ ) = _identity
let ( ~$ ) = of_int
let ( ~$$ ) = of_bigint
let ( + ) = add
let ( - ) = sub
let ( * ) = mul
let ( / ) = div
let ( // ) = of_ints
let ( /// ) = make
let ( lsl ) = mul_2exp
let ( asr ) = div_2exp
let ( = ) = equal
let ( < ) = lt
let ( > ) = gt
let ( <= ) = leq
let ( >= ) = geq
let ( <> ) a b = not (equal a b)
