(* MD5. *)

type t = string

external string : string -> t = "digest"
let bytes bytes = string (String.of_bytes bytes)
let substring text start length = string (String.sub text start length)
let subbytes bytes start length = string (Bytes.sub_string bytes start length)
let output = output_string
let input channel = really_input_string channel 16
let channel channel length = string (if length < 0 then _read_up_to channel max_int else really_input_string channel length)
let file path = In_channel.with_open_bin path (fun opened -> channel opened (-1))
let compare = compare
let equal = ( = )
let to_hex digest = String.fold_left (fun text c -> text ^ _format_number "x" 2 (int_of_char c)) "" digest
let from_hex text = String.init 16 (fun i -> _char (int_of_string ("0x" ^ String.sub text (2 * i) 2)))
