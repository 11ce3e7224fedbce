(* Zarith's integers. One that fits a word is a plain integer, as it is there. *)

type t

exception Overflow

external _big : char -> 'a -> 'b -> 'c = "big"
external _is_rough : bool = "legacy_has_rough_libraries"

let zero = 0
let one = 1
let minus_one = -1
let add a b = _big '+' a b
let sub a b = _big '-' a b

(* The primitive declines operands that would take long, which are then split in halves by Karatsuba's rule. *)
let rec mul a b =
  let product = _big '*' a b in
  if product != () then product
  else
    let half = max (_big 'b' a ()) (_big 'b' b ()) / 2 in
    let halves n = let high = _big '>' n half in (high, sub n (_big '<' high half)) in
    let (a1, a0), (b1, b0) = (halves a, halves b) in
    let high = mul a1 b1 and low = mul a0 b0 in
    let middle = sub (mul (add a1 a0) (add b1 b0)) (add high low) in
    add (_big '<' (add (_big '<' high half) middle) half) low

let div a b = _big '/' a b
let rem a b = _big '%' a b
let logand a b = _big '&' a b
let logor a b = _big '|' a b
let logxor a b = _big '^' a b
let gcd a b = _big 'g' a b
let numbits a = _big 'b' a 0
let to_float a = _big 'f' a 0
let fits_int a = _kind a = 0
let sign a = if fits_int a then compare a 0 else compare (to_float a) 0.
let compare a b = if fits_int a && fits_int b then compare a b else sign (sub a b)
let equal a b = compare a b = 0
let leq a b = compare a b <= 0
let geq a b = compare a b >= 0
let lt a b = compare a b < 0
let gt a b = compare a b > 0
let min a b = if leq a b then a else b
let max a b = if geq a b then a else b
let neg a = sub 0 a
let abs a = if sign a < 0 then neg a else a
let succ a = add a 1
let pred a = sub a 1
let lognot a = sub (-1) a
let size a = Stdlib.max 1 ((numbits a + 63) / 64)
let is_odd a = logand a 1 = 1
let is_even a = not (is_odd a)
let div_rem a b = (div a b, rem a b)
let fdiv a b = if sign (rem a b) * sign b < 0 then pred (div a b) else div a b
let cdiv a b = neg (fdiv (neg a) b)
let ediv a b = if sign b > 0 then fdiv a b else cdiv a b
let erem a b = sub a (mul b (ediv a b))
let ediv_rem a b = (ediv a b, erem a b)
let divexact = div
let divisible a b = if sign b = 0 then sign a = 0 else sign (rem a b) = 0
let congruent a b c = divisible (sub a b) c
let _counted name count =
  if count < 0 then invalid_arg ("Z." ^ name ^ ": count argument must be positive") else count
let shift_left a count = _big '<' a (_counted "shift_left" count)
let shift_right a count = _big '>' a (_counted "shift_right" count)
let shift_right_trunc a count =
  mul (sign a) (shift_right (abs a) (_counted "shift_right_trunc" count))
let testbit a index = if index < 0 then invalid_arg "Z.testbit" else is_odd (shift_right a index)
let trailing_zeros a = if sign a = 0 then max_int else numbits (logand a (neg a)) - 1
let popcount a = if sign a < 0 then raise Overflow else _big '1' a 0

let hamdist a b =
  if sign a < 0 && sign b < 0 && not (fits_int a && fits_int b) then
    invalid_arg "Z.hamdist: negative arguments";
  popcount (logxor a b)

let _extract name a start count =
  if start < 0 then invalid_arg (name ^ ": negative bit offset");
  if count <= 0 then invalid_arg (name ^ ": nonpositive bit length");
  logand (shift_right a start) (pred (shift_left 1 count))

let extract a start count = _extract "Z.extract" a start count
let signed_extract a start count =
  let bits = _extract "Z.signed_extract" a start count in
  if testbit bits (count - 1) then sub bits (shift_left 1 count) else bits
let lcm a b = if sign a = 0 || sign b = 0 then 0 else abs (mul a (div b (gcd a b)))

let _power multiply base exponent =
  let rec from bit product =
    if bit < 0 then product
    else let square = multiply product product in
      from (bit - 1) (if testbit exponent bit then multiply square base else square)
  in
  from (numbits exponent - 1) (multiply 1 1)

let pow base exponent =
  if exponent < 0 then invalid_arg "Z.pow: exponent must be non-negative"
  else _power mul base exponent
let sqrt a =
  if sign a < 0 then invalid_arg "Z.sqrt: square root of a negative number" else _big 'r' a 2
let sqrt_rem a =
  if sign a < 0 then invalid_arg "Z.sqrt_rem: square root of a negative number"
  else let root = sqrt a in
    (root, sub a (mul root root))
let root a degree =
  if degree <= 0 then invalid_arg "Z.root: exponent must be positive";
  if sign a < 0 && degree land 1 = 0 then invalid_arg "Z.root: even root of a negative number";
  _big 'r' a degree

let rootrem a degree = let found = root a degree in (found, sub a (pow found degree))
let perfect_square a = sign a >= 0 && sign (snd (sqrt_rem a)) = 0

let perfect_power a =
  let rec from degree =
    degree <= numbits a
    && (((sign a > 0 || degree land 1 = 1) && sign (snd (rootrem a degree)) = 0)
        || from (degree + 1))
  in
  numbits a <= 1 || from 2

let log2 a = if sign a > 0 then numbits a - 1 else invalid_arg "Z.log2"
let log2up a = if sign a > 0 then numbits (pred a) else invalid_arg "Z.log2up"

let gcdext a b =
  let rec from r s next_r next_s =
    if sign next_r = 0 then (r, s) else let q = div r next_r in
      from next_r next_s (sub r (mul q next_r)) (sub s (mul q next_s))
  in
  let divisor, s = from (abs a) (sign a) (abs b) 0 in
  (divisor, s, if sign b = 0 then 0 else div (sub divisor (mul s a)) b)

let invert a modulus =
  match gcdext a modulus with
  | divisor, s, _ when equal divisor 1 -> erem s modulus
  | _ -> raise Division_by_zero

let powm base exponent modulus =
  _power (fun a b -> erem (mul a b) modulus)
    (if sign exponent < 0 then invert base modulus else base) (abs exponent)

let powm_sec = powm

(* Zarith mixes the halves of each 64-bit limb of the magnitude, with no last round. *)
let hash a =
  let times x y = x * y land 0xFFFF_FFFF in
  let rotated x by = ((x lsl by) lor (x lsr (32 - by))) land 0xFFFF_FFFF in
  let mix state half =
    let half = times (rotated (times half 0xcc9e2d51) 15) 0x1b873593 in
    ((rotated (state lxor half) 13 * 5) + 0xe6546b64) land 0xFFFF_FFFF
  in
  let rec from index state =
    if index * 32 >= (numbits a + 63) / 64 * 64 then state
    else from (index + 1) (mix state (logand (shift_right (abs a) (32 * index)) 0xFFFF_FFFF))
  in
  if _is_rough then Hashtbl.hash a else (from 0 0 + if sign a < 0 then 1 else 0) land 0xFFFF_FFFF

let jacobi a n =
  let rec reduce a n result =
    if sign a = 0 then if equal n 1 then result else 0
    else
      let twos = trailing_zeros a in
      let odd = shift_right a twos and eighths = logand n 7 in
      let halving_flips = twos land 1 = 1 && (eighths = 3 || eighths = 5) in
      let swapping_flips = logand odd 3 = 3 && eighths land 3 = 3 in
      reduce (erem n odd) odd (if halving_flips <> swapping_flips then -result else result)
  in
  if sign n <= 0 || is_even n then _lacking "`Z.jacobi` of a modulus that is even or negative"
  else reduce (erem a n) n 1

let legendre = jacobi

(* Miller and Rabin's test to one base. *)
let _is_strong_probable_prime n base =
  let twos = trailing_zeros (pred n) in
  let rec squares_to_minus_one x left =
    left > 0 && (equal x (pred n) || squares_to_minus_one (rem (mul x x) n) (left - 1))
  in
  let x = powm base (shift_right (pred n) twos) n in
  equal x 1 || squares_to_minus_one x twos

(* The strong Lucas test with Selfridge's parameters, of an odd number that is not a square. *)
let _is_lucas_probable_prime n =
  let rec discriminant d =
    if jacobi d n = -1 then d else discriminant (if d > 0 then -d - 2 else 2 - d)
  in
  let d = discriminant 5 in
  let q = (1 - d) / 4 and times a b = erem (mul a b) n in
  let half x = erem (shift_right (if is_odd x then add x n else x) 1) n in
  let doubled (u, v, power) =
    (times u v, erem (sub (mul v v) (mul 2 power)) n, times power power)
  in
  let next (u, v, power) = (half (add u v), half (add (mul d u) v), times power q) in
  let twos = trailing_zeros (succ n) in
  let odd = shift_right (succ n) twos in
  let rec at_odd bit terms =
    if bit < 0 then terms
    else at_odd (bit - 1) (if testbit odd bit then next (doubled terms) else doubled terms)
  in
  let rec reaches_zero ((_, v, _) as terms) left =
    left > 0 && (sign v = 0 || reaches_zero (doubled terms) (left - 1))
  in
  let ((u, _, _) as terms) = at_odd (numbits odd - 1) (0, 2, 1) in
  sign u = 0 || reaches_zero terms twos

(* Miller and Rabin's test to these bases is enough for any number of 64 bits. With Lucas's test it is Baillie,
   Pomerance, Selfridge and Wagstaff's, which GMP uses, and which no composite is known to pass. *)
let _bases = [ 2; 3; 5; 7; 11; 13; 17; 19; 23; 29; 31; 37 ]

let _is_prime n =
  let passes_lucas () =
    _is_rough || numbits n <= 64 || ((not (perfect_square n)) && _is_lucas_probable_prime n)
  in
  gt n 1
  && (List.exists (equal n) _bases
      || (is_odd n && List.for_all (_is_strong_probable_prime n) _bases && passes_lucas ()))

(* GMP 6.2 calls a prime certain below this. *)
let _is_certain n = if _is_rough then numbits n <= 64 else lt (abs n) (31 lsl 46)
let probab_prime n _ = if not (_is_prime (abs n)) then 0 else if _is_certain n then 2 else 1
let rec nextprime n = let next = succ (max n 1) in if _is_prime next then next else nextprime next
let rec _product low high step =
  if low > high then 1 else mul high (_product low (high - step) step)
let facM n step = if n < 0 then invalid_arg "Z.facM: non-positive argument" else _product 1 n step
let fac n = if n < 0 then invalid_arg "Z.fac: non-positive argument" else _product 1 n 1
let fac2 n = if n < 0 then invalid_arg "Z.fac2: non-positive argument" else _product 1 n 2
let bin n k =
  if k < 0 && not _is_rough then invalid_arg "Z.bin: non-positive argument";
  let rec from i ways = if i > k then ways else from (i + 1) (div (mul ways (sub n (i - 1))) i) in
  from 1 1
let rec _sequence a b n = if n = 0 then a else _sequence b (add a b) (n - 1)
let fib n = if n < 0 then invalid_arg "Z.fib: non-positive argument" else _sequence 0 1 n
let lucnum n = if n < 0 then invalid_arg "Z.lucnum: non-positive argument" else _sequence 2 1 n
let remove a factor =
  let rec from a count =
    if sign a <> 0 && divisible a factor then from (div a factor) (count + 1) else (a, count)
  in
  from a 0
let of_int n = n + 0
let of_int32 n = _convert 0 n
let of_int64 n =
  let n = _convert 0L n in
  add (shift_left (Int64.to_int (Int64.shift_right n 32)) 32) (Int64.to_int n land 0xffffffff)
let of_nativeint = of_int64
let of_float x = if x -. x = 0. then _big 'F' x 0 else raise Overflow
let _fits bits a = numbits (if sign a < 0 then lognot a else a) < bits
let fits_int32 a = _fits 32 a
let fits_int64 a = _fits 64 a
let fits_nativeint = fits_int64
let to_int a = if fits_int a then a else raise Overflow
let to_int32 a = if fits_int32 a then _convert 0l a else raise Overflow

let to_int64 a =
  if fits_int64 a then
    Int64.add (Int64.shift_left (Int64.of_int (shift_right a 32)) 32)
      (Int64.of_int (logand a 0xffffffff))
  else raise Overflow

let to_nativeint a = _convert 0n (to_int64 a)
let to_string a = _big 't' a 10
let _after count text = _sub text count (_length text - count)

(* A base of 0 is taken from the text's prefix. *)
let of_string_base base text =
  if base <> 0 && (base < 2 || base > 16) then
    invalid_arg "Z.of_substring_base: base must be between 2 and 16";
  let is_negative = String.starts_with ~prefix:"-" text in
  let text = if is_negative || String.starts_with ~prefix:"+" text then _after 1 text else text in
  let prefixed =
    if base = 0 && _length text >= 2 then String.lowercase_ascii (_sub text 0 2) else ""
  in
  let base, digits =
    match List.assoc_opt prefixed [ ("0x", 16); ("0o", 8); ("0b", 2) ] with
    | Some base -> (base, _after 2 text)
    | None -> ((if base = 0 then 10 else base), text)
  in
  let invalid () = invalid_arg "Z.of_substring_base: invalid digit" in
  if String.exists (fun c -> c = '-' || c = '+') digits then invalid ();
  let size =
    if digits = "" then 0 else try _big 'p' digits base with Invalid_argument _ -> invalid ()
  in
  if is_negative then neg size else size

let of_string text = of_string_base 0 text

let of_substring_base base text ~pos ~len =
  if not (_in_range pos len (_length text)) then
    invalid_arg "Z.of_substring_base: invalid offset or length";
  of_string_base base (_sub text pos len)

let of_substring text ~pos ~len = of_substring_base 0 text ~pos ~len

let format description a =
  let rec skip wanted at =
    if at < _length description && String.contains wanted description.[at] then skip wanted (at + 1)
    else at
  in
  let after_flags = skip "#0-+ " (skip "%" 0) in
  let after_width = skip "0123456789" after_flags in
  let has flag = String.contains (String.sub description 0 after_flags) flag in
  let letter = if after_width < _length description then description.[after_width] else '?' in
  let figures = String.sub description after_flags (after_width - after_flags) in
  let width = if figures = "" then 0 else int_of_string figures in
  let base =
    match letter with
    | 'b' -> 2
    | 'o' -> 8
    | 'x' | 'X' -> 16
    | 'd' | 'i' | 'u' -> 10
    | _ -> invalid_arg "Z.format: invalid format"
  in
  let digits =
    (if letter = 'X' then String.uppercase_ascii else _identity) (_big 't' (abs a) base)
  in
  let signed = if sign a < 0 then "-" else if has '+' then "+" else if has ' ' then " " else "" in
  let prefix = if has '#' && base <> 10 then signed ^ "0" ^ _repeat 1 letter else signed in
  let padding filler = _repeat (Stdlib.max 0 (width - _length prefix - _length digits)) filler in
  if has '-' then prefix ^ digits ^ padding ' '
  else if has '0' then prefix ^ padding '0' ^ digits
  else padding ' ' ^ prefix ^ digits

let to_bits a =
  String.init (if sign a = 0 then 0 else 8 * size a)
    (fun byte -> _char (extract (abs a) (8 * byte) 8))
let of_bits text =
  String.fold_right (fun byte rest -> add (shift_left rest 8) (int_of_char byte)) text 0
let output channel a = output_string channel (to_string a)
let print a = output stdout a
let sprint () a = to_string a
let bprint buffer a = Buffer.add_string buffer (to_string a)
let pp_print formatter a = Format.pp_print_string formatter (to_string a)
let version = "1.12"

module Compare = struct
  let ( = ) = equal
  let ( < ) = lt
  let ( > ) = gt
  let ( <= ) = leq
  let ( >= ) = geq
  let ( <> ) a b = not (equal a b)
end

let ( ~- ) = neg
let ( ~+ ) = _identity
let ( ~! ) = lognot
let ( ~$ ) = of_int
let ( + ) = add
let ( - ) = sub
let ( * ) = mul
let ( / ) = div
let ( /> ) = cdiv
let ( /< ) = fdiv
let ( /| ) = divexact
let ( ** ) = pow
let ( mod ) = rem
let ( land ) = logand
let ( lor ) = logor
let ( lxor ) = logxor
let ( lsl ) = shift_left
let ( asr ) = shift_right

;;#missing "kronecker primorial round_to_float"
