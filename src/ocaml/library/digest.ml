(* MD5. *)

type t = string

external string : string -> t = "digest"
let bytes bytes = string (String.of_bytes bytes)
let _check start count text =
  if not (_in_range start count (_length text)) then invalid_arg "Digest.substring"
let substring text start count = _check start count text; string (_sub text start count)
let subbytes bytes start count = _check start count bytes; string (_bytes_sub bytes start count)
let output = output_string
let input channel = really_input_string channel 16
let channel channel length =
  string (if length < 0 then _read_up_to channel max_int else really_input_string channel length)
let file path = In_channel.with_open_bin path (fun opened -> channel opened (-1))
let compare = compare
let equal = ( = )

let to_hex digest =
  if _length digest <> 16 then invalid_arg "Digest.to_hex";
  String.fold_left (fun text c -> text ^ _format_number "x" 2 (int_of_char c)) "" digest

let from_hex text =
  let is_digit c = _find "0123456789abcdefABCDEF" 0 c >= 0 in
  if _length text <> 32 || not (String.for_all is_digit text) then invalid_arg "Digest.from_hex";
  String.init 16 (fun i -> _char (int_of_string ("0x" ^ _sub text (2 * i) 2)))

let of_hex = from_hex

module MD5 = struct
  let hash_length = 16
  let compare =
    compare and equal = equal and string = string and bytes = bytes and substring
  = substring and subbytes = subbytes
  let channel =
    channel and file = file and output = output and input = input and to_hex = to_hex and of_hex
  = of_hex
end
