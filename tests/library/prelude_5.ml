(* The kinds that only OCaml 5 has. *)

let dynarray item = convert (list item) Dynarray.of_list Dynarray.to_list

let decoded =
  convert (tuple3 bool int uchar)
    (fun _ -> Uchar.utf_decode_invalid 1)
    (fun found -> Uchar.(utf_decode_is_valid found, utf_decode_length found, utf_decode_uchar found))
