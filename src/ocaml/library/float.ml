(* Floats. *)

type t = float
type fpclass = Stdlib.fpclass = FP_normal | FP_subnormal | FP_zero | FP_infinite | FP_nan

let zero = 0.
let one = 1.
let minus_one = -1.
let pi = 3.14159265358979323846
let epsilon = epsilon_float
let neg = ( ~-. )
let add = ( +. )
let sub = ( -. )
let mul = ( *. )
let div = ( /. )
let rem = mod_float
let pow = ( ** )
let abs = abs_float
let copy_sign = copysign
let trunc = _trunc
let of_int = float_of_int
let to_int = int_of_float
let of_string = float_of_string
let of_string_opt = float_of_string_opt
let to_string = string_of_float

let infinity =
  infinity and neg_infinity = neg_infinity and nan = nan and max_float = max_float and min_float
  = min_float
and classify_float =
  classify_float and sqrt = sqrt and exp = exp and log = log and log10 = log10 and expm1 = expm1
and log1p =
  log1p and cos = cos and sin = sin and tan = tan and acos = acos and asin = asin and atan = atan
and atan2 =
  atan2 and hypot = hypot and cosh = cosh and sinh = sinh and tanh = tanh and acosh
  = acosh and asinh = asinh
and atanh =
  atanh and ceil = ceil and floor = floor and frexp = frexp and ldexp = ldexp and modf
  = modf and compare = compare

external signaling_nan : float = "constant_signaling_nan"
external quiet_nan : float = "constant_quiet_nan"
external fma : float -> float -> float -> float = "fma"
external cbrt : float -> float = "cbrt"
external exp2 : float -> float = "exp2"
external log2 : float -> float = "log2"
external erf : float -> float = "erf"
external erfc : float -> float = "erfc"
external round : float -> float = "round"
external next_after : float -> float -> float = "nextafter"

let succ x = next_after x infinity
let pred x = next_after x neg_infinity
let is_nan x = x <> x
let is_finite x = x -. x = 0.
let is_infinite x = abs x = infinity
let is_integer x = is_finite x && x = trunc x
let sign_bit x = copysign 1. x < 0.
let equal a b = compare a b = 0
let seeded_hash = _seeded_hash
let hash x = _seeded_hash 0 x
let _is_below a b = a < b || (a = b && sign_bit a)
let min a b = if is_nan a || _is_below a b then a else b
let max a b = if is_nan a || _is_below b a then a else b
let min_num a b = if is_nan b || _is_below a b then a else b
let max_num a b = if is_nan b || _is_below b a then a else b
let min_max a b = (min a b, max a b)
let min_max_num a b = (min_num a b, max_num a b)

module Array = struct
  include Array

  let _check holds name = if not holds then invalid_arg name
  let make count x = _check (count >= 0) "Float.Array.create"; make count x
  let create count = make count 0.
  let init count f = _check (count >= 0) "Float.Array.init"; init count f
  let make_matrix rows columns x =
    _check (columns >= 0) "Float.Array.make_matrix";
    Array.map (fun _ -> make columns x) (Array.make rows ())
  let init_matrix rows columns f =
    _check (columns >= 0) "Float.Array.init_matrix";
    Array.mapi (fun i _ -> init columns (f i)) (Array.make rows ())
  let sub array from count =
    _check (_in_range from count (length array)) "Float.Array.sub"; sub array from count
  let fill array from count x =
    _check (_in_range from count (length array)) "Float.Array.fill"; fill array from count x

  let blit source from target onto count =
    _check (_in_range from count (length source) && _in_range onto count (length target))
      "Float.array.blit";
    blit source from target onto count

  let iter2 f a b =
    _check (length a = length b) "Float.Array.iter2: arrays must have the same length"; iter2 f a b
  let map2 f a b =
    _check (length a = length b) "Float.Array.map2: arrays must have the same length"; map2 f a b
  let shuffle ~rand array =
    shuffle ~rand:(fun count -> let chosen = rand count in ignore (get array chosen); chosen) array
  let mem_ieee wanted array = exists (fun x -> x = wanted) array
  let map_to_array = map
  let map_from_array = map
end

module ArrayLabels = struct
  include ArrayLabels

  let create = Array.create
  let mem_ieee wanted ~set = Array.mem_ieee wanted set
  let map_to_array = map
  let map_from_array = map
end
