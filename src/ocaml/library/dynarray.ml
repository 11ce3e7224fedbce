(* Arrays that grow. The store has room to spare, and what is beyond the length is never read. *)

type 'a t = { mutable dynarray_length' : int; mutable store' : 'a array }

let _fail name problem = invalid_arg ("Dynarray." ^ name ^ ": " ^ problem)
let _number = string_of_int
let _not_negative name what n =
  if n < 0 then _fail name ("negative " ^ what ^ " " ^ _number n ^ " requested")
let length a = a.dynarray_length'
let is_empty a = length a = 0
let capacity a = Array.length a.store'
let _over store = { dynarray_length' = Array.length store; store' = store }
let create () = _over [||]
let make count x = _not_negative "make" "length" count; _over (Array.make count x)
let init count f = _not_negative "init" "length" count; _over (Array.init count f)
let of_array array = _over (Array.copy array)
let of_list list = _over (Array.of_list list)
let to_array a = Array.sub a.store' 0 (length a)
let to_list a = Array.to_list (to_array a)
let copy a = _over (to_array a)

let _check name a i =
  if i < 0 || i >= length a then
    _fail name ("index " ^ _number i ^ " out of bounds ("
                ^ (if is_empty a then "empty dynarray" else "0.." ^ _number (length a - 1)) ^ ")")

let get a i = let x = a.store'.(i) in _check "get" a i; x
let set a i x = if i >= length a then _check "set" a i; a.store'.(i) <- x
let find_last a = if is_empty a then None else Some (get a (length a - 1))
let get_last a = match find_last a with Some x -> x | None -> _fail "get_last" "empty array"

let set_capacity a room =
  _not_negative "set_capacity" "capacity" room;
  if room <> capacity a then (
    let store = Array.make room () in
    a.dynarray_length' <- min room (length a);
    Array.blit a.store' 0 store 0 (length a);
    a.store' <- store)

let ensure_capacity a wanted =
  _not_negative "ensure_capacity" "capacity" wanted;
  let room = capacity a in
  if wanted > room then
    set_capacity a (max wanted (max 8 (if room <= 512 then 2 * room else room + (room / 2))))

let ensure_extra_capacity a extra = ensure_capacity a (length a + extra)
let fit_capacity a = set_capacity a (length a)
let reset a = set_capacity a 0

let add_last a x =
  let i = length a in
  if i = capacity a then ensure_extra_capacity a 1;
  a.store'.(i) <- x;
  a.dynarray_length' <- i + 1

(* What is removed is wiped, so that it can be collected. *)
let truncate a count =
  _not_negative "truncate" "length" count;
  if count < length a then
    (Array.fill a.store' count (length a - count) (); a.dynarray_length' <- count)

let clear a = truncate a 0
let remove_last a = if not (is_empty a) then truncate a (length a - 1)
let pop_last_opt a = let last = find_last a in remove_last a; last
let pop_last a = match pop_last_opt a with Some x -> x | None -> raise Not_found

let _unchanged name a before =
  if length a <> before then
    _fail name ("a length change from " ^ _number before ^ " to " ^ _number (length a)
                ^ " occurred during iteration")

(* Gives [work] the elements, and then fails if it has added or removed any. *)
let _during name a work =
  let before = length a and store = a.store' in
  let result = work before (fun i -> if i >= length a then _unchanged name a before; store.(i)) in
  _unchanged name a before;
  result

let _each name f a = _during name a (fun count at -> for i = 0 to count - 1 do f i (at i) done)
let iteri f a = _each "iteri" f a
let iter f a = _each "iter" (fun _ x -> f x) a
let mapi f a = _during "mapi" a (fun count at -> init count (fun i -> f i (at i)))
let map f a = _during "map" a (fun count at -> init count (fun i -> f (at i)))
let fold_left f first a =
  let sum = ref first in _each "fold_left" (fun _ x -> sum := f !sum x) a; !sum

let fold_right f a last =
  _during "fold_right" a (fun count at ->
      let rec from i sum = if i < 0 then sum else from (i - 1) (f (at i) sum) in
      from (count - 1) last)

let _search name f a =
  _during name a (fun count at ->
      let rec from i =
        if i = count then None else match f i (at i) with None -> from (i + 1) | found -> found
      in
      from 0)

let _index name test a = _search name (fun i x -> if test x then Some i else None) a
let find_mapi f a = _search "find_mapi" f a
let find_map f a = _search "find_map" (fun _ x -> f x) a
let find_opt test a = _search "find_opt" (fun _ x -> if test x then Some x else None) a
let find_index test a = _index "find_index" test a
let exists test a = _index "exists" test a != None
let for_all test a = _index "for_all" (fun x -> not (test x)) a == None
let mem wanted a = exists (fun x -> compare x wanted = 0) a
let memq wanted a = exists (fun x -> x == wanted) a
let filter_map f a =
  let made = create () in
  iter (fun x -> match f x with Some y -> add_last made y | None -> ()) a; made
let filter keep a = filter_map (fun x -> if keep x then Some x else None) a
let append_iter a iterate source = iterate (fun x -> add_last a x) source
let append_list a list = append_iter a List.iter list
let append_seq a seq = append_iter a Internal_seq.iter seq
let append_array a array =
  ensure_extra_capacity a (Array.length array); append_iter a Array.iter array
let append a other = _during "append" other (fun _ _ -> append_array a (to_array other))
let of_seq seq = let made = create () in append_seq made seq; made

let blit ~src ~src_pos ~dst ~dst_pos ~len =
  let refuse side from a =
    _fail "blit" ("invalid " ^ side ^ " region (" ^ _number from ^ ".." ^ _number (from + len)
                  ^ ") in " ^ side ^ " dynarray of length " ^ _number (length a))
  in
  if len < 0 then _fail "blit" ("invalid blit length (" ^ _number len ^ ")");
  if not (_in_range src_pos len (length src)) then refuse "source" src_pos src;
  if dst_pos < 0 || dst_pos > length dst then refuse "target" dst_pos dst;
  ensure_capacity dst (dst_pos + len);
  Array.blit src.store' src_pos dst.store' dst_pos len;
  dst.dynarray_length' <- max (length dst) (dst_pos + len)

let equal same a b =
  length a = length b
  && _search "equal" (fun i x -> if same x (get b i) then None else Some ()) a == None

let compare order a b =
  if length a <> length b then length a - length b
  else match _search "compare"
               (fun i x -> match order x (get b i) with 0 -> None | found -> Some found) a with
  | Some found -> found
  | None -> 0

let to_seq_reentrant a = Internal_seq.tabulate (get a) (fun () -> length a) 0
let to_seq a =
  let before = length a in
  Internal_seq.tabulate (get a) (fun () -> _unchanged "to_seq" a before; before) 0

let rec _down_from check a i () =
  check ();
  if i < 0 then Internal_seq.Nil
  else if i >= length a then _down_from check a (length a - 1) ()
  else Internal_seq.Cons (get a i, _down_from check a (i - 1))

let to_seq_rev_reentrant a = _down_from ignore a (length a - 1)
let to_seq_rev a =
  let before = length a in _down_from (fun () -> _unchanged "to_seq_rev" a before) a (before - 1)
