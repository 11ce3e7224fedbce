(* Values as OCaml lays them out. The machine gives that view of its own values, and once a value has been cast it
   lets one stand for any other with the same layout. *)

type t

external repr : 'a -> t = "cast"
external obj : t -> 'a = "cast"
external magic : 'a -> 'b = "cast"
external tag : t -> int = "block_tag"
external size : t -> int = "block_size"
external _field : t -> int -> t = "block_get"
external _set_field : t -> int -> t -> unit = "block_set"
external _block : int -> int -> t = "block_make"
external _copy : t -> t = "block_copy"
external _address : 'a -> int = "address"
external _at : 'a array -> int -> 'a = "%array_safe_get"
external _to_bytes : string -> bytes = "bytes_of_string"

let first_non_constant_constructor_tag = 0
let last_non_constant_constructor_tag = 245
let lazy_tag = 246
let closure_tag = 247
let object_tag = 248
let infix_tag = 249
let forward_tag = 250
let no_scan_tag = 251
let abstract_tag = 251
let string_tag = 252
let double_tag = 253
let double_array_tag = 254
let custom_tag = 255
let final_tag = custom_tag
let int_tag = 1000
let out_of_heap_tag = 1001
let unaligned_tag = 1002
let is_int value = tag value = int_tag
let is_block value = not (is_int value)
let field value index = _field (magic value) index
let set_field value index part = _set_field (magic value) index part
let double_field = field
let set_double_field = set_field
let new_block tag size = magic (_block tag size)

let with_tag tag value =
  let made = new_block tag (size value) in
  for i = 0 to size value - 1 do set_field made i (field value i) done;
  made

(* These are what [kind_of] gives. *)
let _array = 8
let _bytes = 9

let dup value =
  if _kind value = _array then
    with_tag (if tag value = double_array_tag then 0 else tag value) value
  else if _kind value = _bytes then _to_bytes (_bytes_sub value 0 (_length value))
  else _copy value

(* The machine gives no size for a block that it cannot look into. *)
let _opaque_size value =
  if tag value = string_tag then (_length value / 8) + 1
  else if tag value = double_tag then 1
  else if tag value = custom_tag then 2
  else 0

let size value = match size value with 0 -> _opaque_size value | words -> words

module Extension_constructor = struct
  external of_val : 'a -> t = "extension_of"
  external name : t -> string = "constructor_name"

  let id = _address
end

let extension_constructor = Extension_constructor.of_val
let extension_name = Extension_constructor.name
let extension_id = Extension_constructor.id

;;#missing "reachable_words set_tag truncate add_offset raw_field set_raw_field"

let forcing_tag = 244
let cont_tag = 245
