(* Hash tables. Programs print in the order of [iter], so sizes, growth and the order within a bucket are OCaml's. *)

type ('k, 'v) bucket = Empty' | Binding' of 'k * 'v * ('k, 'v) bucket
type ('k, 'v) t =
  { mutable hashtbl_size' : int;
    mutable buckets' : ('k, 'v) bucket array;
    seed' : int;
    first_size' : int }
type statistics =
  { num_bindings : int; num_buckets : int; max_bucket_length : int; bucket_histogram : int array }

external _make : int -> 'a -> 'a array = "array_make"
external _count : 'a array -> int = "%array_length"
external _at : 'a array -> int -> 'a = "%array_safe_get"

let seeded_hash_param meaningful total seed value =
  if total land 255 = total then _hash ((meaningful * 1024) + total) seed value
  else _hash ((meaningful * 1024) + max 0 (min total 256)) seed value
let hash_param meaningful total value = seeded_hash_param meaningful total 0 value
let seeded_hash seed value = seeded_hash_param 10 100 seed value
let hash value = _hash 10340 0 value

let _is_randomized = ref false
let randomize () = _is_randomized := true
let is_randomized () = !_is_randomized

module type HashedType = sig
  type t
  val equal : t -> t -> bool
  val hash : t -> int
end

external _has_fixed_seeds : bool = "legacy_has_fixed_hash_seeds"
let _new_seed () = if _has_fixed_seeds then 0 else _system "entropy" 0 0 land 0x3FFFFFFF

(* A key's hash may depend on the table's seed. *)
module Internal_make (Key : sig type t val equal : t -> t -> bool val hash : 'table -> t -> int end)
= struct
  let create wanted =
    let rec above size = if size >= wanted || size >= 1 lsl 30 then size else above (size * 2) in
    { hashtbl_size' = 0; buckets' = _make (above 16) Empty'; seed' = 0; first_size' = above 16 }

  let length table = table.hashtbl_size'
  let _empty table count = table.hashtbl_size' <- 0; table.buckets' <- _make count Empty'
  let clear table = _empty table (_count table.buckets')
  let reset table = _empty table table.first_size'
  let _index table buckets key = Key.hash table key land (_count buckets - 1)
  let rec _fold_bucket f bucket sum =
    match bucket with Empty' -> sum | Binding' (k, v, rest) -> _fold_bucket f rest (f k v sum)

  (* A [replace] remakes a bucket here, where OCaml changes it in place. So if the callback has replaced a binding, the
     walk goes on from the same place in the new bucket. *)
  let rec _fold_changing f buckets i whole rest sum =
    match rest with
    | Empty' -> sum
    | Binding' (k, v, Empty') -> f k v sum
    | Binding' (k, v, rest) ->
      let sum = f k v sum in
      let now = _at buckets i in
      let size bucket = _fold_bucket (fun _ _ n -> n + 1) bucket 0 in
      let rec counterpart old fresh =
        match (old, fresh) with
        | Binding' (_, _, older), Binding' (_, _, fresher) when old != rest ->
          counterpart older fresher
        | _ -> fresh
      in
      if now != whole && size now = size whole && not _folds_over_snapshot then
        _fold_changing f buckets i now (counterpart whole now) sum
      else _fold_changing f buckets i whole rest sum

  let fold f table first =
    let buckets = table.buckets' and sum = ref first in
    for i = 0 to _count buckets - 1 do
      let bucket = _at buckets i in sum := _fold_changing f buckets i bucket bucket !sum
    done;
    !sum

  let iter f table = fold (fun k v () -> f k v) table ()

  let _rebuild table count place =
    let old = table.buckets' and buckets = _make count Empty' in
    for i = 0 to _count old - 1 do
      match _at old i with Empty' -> () | bucket -> place buckets i bucket
    done;
    buckets

  let copy table = { table with buckets' = _rebuild table (_count table.buckets') _set }

  (* Doubling sends each binding to one of two buckets, and keeps their order. *)
  let _grow table =
    let half = _count table.buckets' in
    let rec split buckets i low high = function
      | Empty' ->
        if low != Empty' then _set buckets i low;
        if high != Empty' then _set buckets (i + half) high
      | Binding' (k, v, rest) ->
        if Key.hash table k land half = 0 then split buckets i (Binding' (k, v, low)) high rest
        else split buckets i low (Binding' (k, v, high)) rest
    in
    let rec reverse onto = function
      | Empty' -> onto | Binding' (k, v, rest) -> reverse (Binding' (k, v, onto)) rest
    in
    table.buckets' <-
      _rebuild table (half * 2)
        (fun buckets i bucket -> split buckets i Empty' Empty' (reverse Empty' bucket))

  let _push table buckets i bucket key value =
    let size = table.hashtbl_size' + 1 in
    _set buckets i (Binding' (key, value, bucket));
    table.hashtbl_size' <- size;
    if size > 2 * _count buckets then _grow table

  let add table key value =
    let buckets = table.buckets' in
    let i = _index table buckets key in
    _push table buckets i (_at buckets i) key value

  let rec _seek key bucket =
    match bucket with
    | Binding' (k, _, rest) when not (Key.equal k key) -> _seek key rest
    | _ -> bucket
  let _lookup table key =
    let buckets = table.buckets' in _seek key (_at buckets (_index table buckets key))
  let find_opt table key =
    match _lookup table key with Empty' -> None | Binding' (_, v, _) -> Some v
  let find table key =
    match _lookup table key with Empty' -> raise Not_found | Binding' (_, v, _) -> v
  let mem table key = _lookup table key != Empty'

  let find_all table key =
    let rec from = function Empty' -> [] | Binding' (_, v, rest) -> v :: from (_seek key rest) in
    from (_lookup table key)

  (* The bucket with its part [found] changed to [instead]. *)
  let rec _splice found instead bucket =
    match bucket with
    | Binding' (k, v, rest) when bucket != found -> Binding' (k, v, _splice found instead rest)
    | _ -> instead

  let replace table key value =
    let buckets = table.buckets' in
    let i = _index table buckets key in
    let bucket = _at buckets i in
    match _seek key bucket with
    | Empty' -> _push table buckets i bucket key value
    | Binding' (_, _, rest) as found ->
      _set buckets i (_splice found (Binding' (key, value, rest)) bucket)

  let remove table key =
    let buckets = table.buckets' in
    let i = _index table buckets key in
    match _seek key (_at buckets i) with
    | Empty' -> ()
    | Binding' (_, _, rest) as found ->
      table.hashtbl_size' <- table.hashtbl_size' - 1;
      _set buckets i (_splice found rest (_at buckets i))

  let filter_map_inplace f table =
    let rec sift = function
      | Empty' -> Empty'
      | Binding' (k, v, rest) -> (
          match f k v with
          | Some v -> Binding' (k, v, sift rest)
          | None -> table.hashtbl_size' <- table.hashtbl_size' - 1; sift rest)
    in
    table.buckets' <-
      _rebuild table (_count table.buckets') (fun buckets i bucket -> _set buckets i (sift bucket))

  let stats table =
    let each f =
      for i = 0 to _count table.buckets' - 1 do
        f (_fold_bucket (fun _ _ n -> n + 1) (_at table.buckets' i) 0)
      done
    in
    let longest = ref 0 in
    each (fun n -> longest := max !longest n);
    let histogram = _make (!longest + 1) 0 in
    each (fun n -> _set histogram n (_at histogram n + 1));
    { num_bindings = length table;
      num_buckets = _count table.buckets';
      max_bucket_length = !longest;
      bucket_histogram = histogram }

  let to_seq table =
    let buckets = table.buckets' in
    let rec from i bucket () =
      match bucket with
      | Binding' (k, v, rest) -> Internal_seq.Cons ((k, v), from i rest)
      | Empty' -> if i = _count buckets then Internal_seq.Nil else from (i + 1) (_at buckets i) ()
    in
    from 0 Empty'

  let to_seq_keys table = Internal_seq.map fst (to_seq table)
  let to_seq_values table = Internal_seq.map snd (to_seq table)
  let add_seq table seq = Internal_seq.iter (fun (k, v) -> add table k v) seq
  let replace_seq table seq = Internal_seq.iter (fun (k, v) -> replace table k v) seq
  let of_seq seq = let table = create 16 in replace_seq table seq; table
end

module Make (Key : HashedType) =
  Internal_make (struct let equal = Key.equal let hash _ key = Key.hash key end)

module type S = module type of Make (struct let equal = ( = ) let hash = hash end)

include Internal_make (struct
    let equal a b = compare a b = 0
    let hash table key = _hash 10340 table.seed' key
  end)

let _seeded random table = if random then { table with seed' = _new_seed () } else table
let create ?(random = !_is_randomized) wanted = _seeded random (create wanted)
let of_seq seq = let table = create 16 in replace_seq table seq; table

let rebuild ?(random = !_is_randomized) table =
  let made =
    _seeded random { table with hashtbl_size' = 0; buckets' = _make (_count table.buckets') Empty' }
  in
  let rec put = function [] -> made | (k, v) :: earlier -> add made k v; put earlier in
  put (fold (fun k v earlier -> (k, v) :: earlier) table [])

module type SeededHashedType = HashedType
module type SeededS = S

module MakeSeeded (Key : SeededHashedType) = struct
  include Internal_make
      (struct let equal = Key.equal let hash table key = Key.hash table.seed' key end)

  let create ?(random = !_is_randomized) wanted = _seeded random (create wanted)
end
