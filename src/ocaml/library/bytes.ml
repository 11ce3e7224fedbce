(* Mutable bytes: arrays of characters that can start from a string. Most functions go by way of one. *)

type t = bytes

include Internal_text

let make = String._make_bytes
let create = String.create
let set = _set
let unsafe_set = _set
let of_string = String.to_bytes
let to_string = String.of_bytes
external _copies : bool = "legacy_copies_unsafe_strings"
external _of_view : string -> bytes = "%bytes_of_string"
let unsafe_of_string text = if _copies then of_string text else _of_view text
let unsafe_to_string bytes = if _kind bytes = 3 then bytes else to_string bytes

(* What [unsafe_to_string] means in the user's own code. *)
external _view : bytes -> string = "bytes_view"
let fill = String.fill
let unsafe_fill = fill
let blit_string = String.blit
external empty : bytes = "constant_empty_bytes"
let init count f = of_string (String.init count f)
let _via f bytes = of_string (f (to_string bytes))
let copy bytes = of_string (to_string bytes)

let sub_string bytes start count =
  if _in_range start count (length bytes) then _bytes_sub bytes start count
  else invalid_arg "String.sub / Bytes.sub"

let sub bytes start count = of_string (sub_string bytes start count)

let blit source from target onto count =
  if _in_range from count (length source) && _in_range onto count (length target) then
    _move source from target onto count
  else invalid_arg "Bytes.blit"

let unsafe_blit = blit
let unsafe_blit_string = blit_string

let extend bytes left right =
  let partial = length bytes + left in
  let total = partial + right in
  if partial < left || (partial < 0 = (right < 0) && total < 0 <> (right < 0)) then
    invalid_arg "Bytes.extend";
  init total (fun i -> if i >= left && i - left < length bytes then get bytes (i - left)
               else '\000')

let cat a b = of_string (to_string a ^ to_string b)
let concat separator all = of_string (String.concat (to_string separator) (List.map to_string all))
let map f bytes = init (length bytes) (fun i -> f (get bytes i))
let mapi f bytes = init (length bytes) (fun i -> f i (get bytes i))
let trim bytes = _via String.trim bytes
let escaped bytes = _via String.escaped bytes
let uppercase_ascii bytes = _via String.uppercase_ascii bytes
let lowercase_ascii bytes = _via String.lowercase_ascii bytes
let capitalize_ascii bytes = _via String.capitalize_ascii bytes
let uncapitalize_ascii bytes = _via String.uncapitalize_ascii bytes
let uppercase bytes = _via String.uppercase bytes
let lowercase bytes = _via String.lowercase bytes
let capitalize bytes = _via String.capitalize bytes
let uncapitalize bytes = _via String.uncapitalize bytes
let split_on_char separator bytes =
  List.map of_string (String.split_on_char separator (to_string bytes))
let of_seq seq = of_string (String.of_seq seq)

let _set_number size is_big bytes start n =
  if not (_in_range start size (length bytes)) then invalid_arg "index out of bounds";
  for i = 0 to size - 1 do
    set bytes (start + if is_big then size - 1 - i else i)
      (_char (_convert 0 (_wide '>' (_convert 0L n) (8 * i))))
  done

let set_int8 bytes start n = _set_number 1 false bytes start n
let set_int16_le bytes start n = _set_number 2 false bytes start n
let set_int16_be bytes start n = _set_number 2 true bytes start n
let set_int32_le bytes start n = _set_number 4 false bytes start n
let set_int32_be bytes start n = _set_number 4 true bytes start n
let set_int64_le bytes start n = _set_number 8 false bytes start n
let set_int64_be bytes start n = _set_number 8 true bytes start n
let set_uint8 = set_int8
let set_uint16_le = set_int16_le
let set_uint16_be = set_int16_be
let set_uint16_ne = set_int16_le
let set_int16_ne = set_int16_le
let set_int32_ne = set_int32_le
let set_int64_ne = set_int64_le
let unsafe_escape = escaped

(* Gives the bytes written, which are none if they do not all fit. *)
let _set_encoded encode bytes start code =
  if start < 0 || start >= length bytes then invalid_arg "index out of bounds";
  let buffer = Buffer.create 4 in
  encode buffer code;
  if Buffer.length buffer > length bytes - start then 0
  else (_store (Buffer.contents buffer) bytes start; Buffer.length buffer)


let set_utf_8_uchar bytes start code =
  if start >= length bytes && code >= 0x80 then 0
  else _set_encoded Buffer.add_utf_8_uchar bytes start code

let set_utf_16be_uchar bytes start code = _set_encoded Buffer.add_utf_16be_uchar bytes start code
let set_utf_16le_uchar bytes start code = _set_encoded Buffer.add_utf_16le_uchar bytes start code
