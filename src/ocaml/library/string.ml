(* Strings, which are bytes. Each is one cell. *)

type t = string

include Internal_text

let empty = ""
let cat = ( ^ )
let make count c =
  if count < 0 || count > 144115188075855863 then invalid_arg "Bytes.create" else _repeat count c

let init count f =
  let rec build i loose chunks =
    if i = count then _join (_join_short loose :: chunks)
    else if i land 511 = 511 then build (i + 1) [] (_join_short (f i :: loose) :: chunks)
    else build (i + 1) (f i :: loose) chunks
  in
  if count < 0 then invalid_arg "Bytes.create" else build 0 [] []

let sub text start count =
  if _in_range start count (length text) then _sub text start count
  else invalid_arg "String.sub / Bytes.sub"

let copy text = text ^ ""

let concat separator = function
  | [] -> ""
  | first :: rest ->
    let rec gather pieces = function
      | [] -> _join pieces | text :: rest -> gather (text :: separator :: pieces) rest
    in
    gather [ first ] rest

let map f text = init (length text) (fun i -> f (get text i))
let mapi f text = init (length text) (fun i -> f i (get text i))
let escaped text = _escape text '"'

let trim text =
  let is_space i = match get text i with ' ' | '\012' | '\n' | '\r' | '\t' -> true | _ -> false in
  let rec first i = if i < length text && is_space i then first (i + 1) else i in
  let start = first 0 in
  let rec last i = if i > start && is_space (i - 1) then last (i - 1) else i in
  _sub text start (last (length text) - start)

let split_on_char separator text =
  let rec from start parts =
    match _find text start separator with
    | -1 -> _rev_append parts [ _sub text start (length text - start) ]
    | stop -> from (stop + 1) (_sub text start (stop - start) :: parts)
  in
  from 0 []

let _map_first f text =
  if text = "" then text else _repeat 1 (f (get text 0)) ^ _sub text 1 (length text - 1)
let uppercase_ascii text = map Char.uppercase_ascii text
let lowercase_ascii text = map Char.lowercase_ascii text
let capitalize_ascii text = _map_first Char.uppercase_ascii text
let uncapitalize_ascii text = _map_first Char.lowercase_ascii text
let uppercase text = map Char.uppercase text
let lowercase text = map Char.lowercase text
let capitalize text = _map_first Char.uppercase text
let uncapitalize text = _map_first Char.lowercase text
let of_seq seq = _join (Internal_seq.fold_left (fun pieces c -> c :: pieces) [] seq)
let of_bytes bytes = _bytes_sub bytes 0 (length bytes)
external to_bytes : string -> bytes = "bytes_of_string"
let seeded_hash = _seeded_hash
let hash x = _seeded_hash 0 x

(* These are from when strings could change. They work on bytes. *)
external _make_bytes : int -> char -> bytes = "bytes_make"
let create count = _make_bytes count '\000'
let set = _set
let unsafe_set = _set

let fill bytes start count c =
  if _in_range start count (length bytes) then _fill bytes start count c
  else invalid_arg "String.fill / Bytes.fill"

let blit text from bytes onto count =
  if _in_range from count (length text) && _in_range onto count (length bytes) then
    _blit text from bytes onto count
  else invalid_arg "String.blit / Bytes.blit_string"

let unsafe_blit = blit
let unsafe_fill = fill
