(* The primitives of OCaml's runtime that the installed standard library declares, and that no
   function of the built-in library matches. `externals.txt` gives each its name. *)

external _address : 'a -> int = "address"
external _allocated_at : 'a -> int = "allocated_at"
external _wide : char -> 'a -> 'b -> 'a = "wide"

let nothing2 _ _ = ()
let zero _ = 0
let no_more _ = None

(* Formats. *)

(* A literal is a constant, so its address tells it from all others. *)
let _formats = Array.make 0xffff_ffff ()

let _parse_format text =
  match CamlinternalFormat.fmt_ebb_of_string text with
  | CamlinternalFormat.Fmt_EBB parsed -> CamlinternalFormatBasics.Format (parsed, text)

let parsed_format format =
  if _kind format <> 3 then format
  else if _allocated_at format >= 0 then _parse_format format
  else
    let known = _formats.(_address format) in
    if known != () then known
    else
      let parsed = _parse_format format in
      _formats.(_address format) <- parsed;
      parsed

let format_text format = if _kind format = 3 then format else _part format 1
external format_number : string -> 'number -> string = "caml_format_int"

(* [Int32.format] and its kin pass a program's own text, which may start with more than a conversion. *)
let format_wide text number =
  if _length text > 0 && _get text 0 = '%' then format_number text number
  else Internal_format.single text number


let hexadecimal x precision sign =
  _format_number (if sign = '-' then "h" else _repeat 1 sign ^ "h") precision x

(* Bytes. *)

let get_code text index = int_of_char (_get text index)
let set_code bytes index code = _set bytes index (_char code)
let bit_of_bool b = if b then 1 else 0
let string_hash seed text = _seeded_hash seed text
let md5 text start count = Digest.string (_bytes_sub text start count)
external _blake2 : int -> string -> string -> string = "blake2"
let blake2 size key text start count = _blake2 size key (_bytes_sub text start count)
let blake2_create size key = (size, key, Buffer.create 0)
let blake2_update (_, _, buffer) bytes start count = Buffer.add_subbytes buffer bytes start count
let blake2_final (size, key, buffer) _ = _blake2 size key (Buffer.contents buffer)

(* Channels. *)

let channel_of_descriptor number = Channel number
let close_descriptor number = close_in (Channel number)

let output_part channel text start count =
  output_string channel
    (if count = _length text && _kind text = 3 then text else _bytes_sub text start count)

let input_part channel bytes start count =
  let text = _read channel count in
  _store text bytes start;
  _length text

let input_big_array channel array start count =
  let text = _read channel count in
  Internal_buffers.store text array start;
  _length text

let output_big_array channel array start count =
  output_string channel (Internal_buffers.slice array start count)

let is_binary _ = true

(* The system. *)

let configuration () = (Sys.os_type, Sys.word_size, Sys.big_endian)
let executable_name () = Sys.executable_name
let backend_type () = Sys.backend_type
let longest_array () = Sys.max_array_length

(* Marshal. *)

let data_size bytes start =
  Marshal.total_size bytes start - Stdlib.Marshal.header_size

(* Backtraces. *)

external _has_end_lines : bool = "constant_has_end_lines"
external _cast : 'a -> 'b = "cast"

(* The installed [Printexc] has a record for this, whose fields depend on the version. *)
let described_slot slot =
  let name, file, line, start, end_line, end_column, length, is_raise = Printexc._place slot in
  let finish = start + length in
  _cast
    (if _has_end_lines then (is_raise, file, line, start, finish, end_line, end_column, false, name)
     else (is_raise, file, line, start, finish, false, name))

let described_backtrace backtrace = Array.map described_slot backtrace

(* Big arrays. *)

let big_create = Bigarray.Genarray.create
let big_get = Bigarray.Genarray.get
let big_set = Bigarray.Genarray.set
let big_axes = Bigarray.Genarray.num_dims
let big_dimension = Bigarray.Genarray.nth_dim
let big_kind = Bigarray.Genarray.kind
let big_layout = Bigarray.Genarray.layout
let big_change_layout = Bigarray.Genarray.change_layout
let big_sub = Bigarray.Genarray.sub_left
let big_slice = Bigarray.Genarray.slice_left
let big_blit = Bigarray.Genarray.blit
let big_fill = Bigarray.Genarray.fill

(* OCaml 5 keeps the four words of its generator of random numbers in a big array. *)
let next_random (state : _ Bigarray.view) =
  let words = state.Bigarray.elements' and at = state.Bigarray.start' in
  let rotated word bits = _wide '|' (_wide '<' word bits) (_wide '}' word (64 - bits)) in
  let folded word = _wide '^' word (_wide '}' word 32) in
  let stirred word = _wide '*' (folded word) 0xdaba0b6eb09322e3L in
  let linear = words.(at + 1) and x0 = words.(at + 2) in
  let both = _wide '^' x0 words.(at + 3) in
  words.(at + 1) <- _wide '+' (_wide '*' linear 0xd1342543de82ef95L) words.(at);
  words.(at + 2) <- _wide '^' (_wide '^' (rotated x0 24) both) (_wide '<' both 16);
  words.(at + 3) <- rotated both 37;
  folded (stirred (stirred (_wide '+' linear x0)))

let blank_float_array count =
  if count < 0 then invalid_arg "Float.Array.create" else Array.make count 0.
