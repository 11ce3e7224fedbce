(* Weak arrays and ephemerons, as OCaml's runtime has them: one kind of block, with a link that is
   not used here, the data, and then the keys. A part is 0, or else [Some] of what it holds. *)

external _make : int -> int -> 'block = "block_make"
external _size : 'block -> int = "part_count"
external _at : 'block -> int -> 'a = "%array_safe_get"
external allocated_at : 'a -> int = "allocated_at"

let tag = 251
let _data = 1
let _first_key = 2

(* Whether any key has been a value that a collection could free. *)
let has_mortal_keys = ref false

let create count =
  if count < 0 || count > 1 lsl 53 then invalid_arg "Weak.create";
  _make tag (count + _first_key)

let length block = _size block - _first_key
let _option block index = let part = _at block index in if _kind part = 0 then None else part
let _copied = function Some value -> Some (Obj.dup value) | None -> None
let get_key block index = _option block (index + _first_key)
let get_key_copy block index = _copied (get_key block index)
let check_key block index = _kind (_at block (index + _first_key)) <> 0
let unset_key block index = _set block (index + _first_key) 0

let set_key block index key =
  if allocated_at key >= 0 then has_mortal_keys := true;
  _set block (index + _first_key) (Some key)

let blit_key source from target onto count =
  Array._move source (from + _first_key) target (onto + _first_key) count

let get_data block = _option block _data
let get_data_copy block = _copied (get_data block)
let check_data block = _kind (_at block _data) <> 0
let set_data block data = _set block _data (Some data)
let unset_data block = _set block _data 0
let blit_data source target = _set target _data (_at source _data)

let keys block =
  let rec from index keys =
    if index < 0 then keys
    else from (index - 1) (match get_key block index with Some key -> key :: keys | None -> keys)
  in
  from (length block - 1) []
