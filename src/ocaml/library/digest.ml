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

let _contents channel length =
  if length < 0 then _read_up_to channel max_int else really_input_string channel length

let channel channel length = string (_contents channel length)
let file path = In_channel.with_open_bin path (fun opened -> channel opened (-1))
let compare = compare
let equal = ( = )

let _to_hex size digest =
  if _length digest <> size then invalid_arg "Digest.to_hex";
  String.fold_left (fun text c -> text ^ _format_number "x" 2 (int_of_char c)) "" digest

let _of_hex name size text =
  let is_digit c = _find "0123456789abcdefABCDEF" 0 c >= 0 in
  if _length text <> 2 * size || not (String.for_all is_digit text) then invalid_arg name;
  String.init size (fun i -> _char (int_of_string ("0x" ^ _sub text (2 * i) 2)))

let to_hex digest = _to_hex 16 digest
let from_hex text = _of_hex "Digest.from_hex" 16 text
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
