(* After a cast, 0 and [()] are the same word, which the library's own tests for a missing value must not notice. *)
let () = ignore (Obj.magic 0 : unit); print_string (Z.to_string (Z.mul Z.zero (Z.of_int 5)))
