// Never run: types.test.ts compiles it.
import { PGlite } from "@electric-sql/pglite";
import { Redis as Upstash } from "@upstash/redis";
import { Redis as CloudflareUpstash } from "@upstash/redis/cloudflare";
import { Cluster, Redis as IoRedis } from "ioredis";
import { Pool } from "pg";
import postgres from "postgres";
import postgres3 from "postgres-3";
import { createClient, createCluster, createSentinel, type RedisClientType } from "redis";
import * as redis4 from "redis-4";
import * as redis5 from "redis-5";
import { postgresStore, redisStore } from "../index.js";

declare const annotated: RedisClientType;

redisStore(annotated);
redisStore(createClient());
redisStore(await createClient({ RESP: 2 }).connect());
redisStore(createCluster({ rootNodes: [] }));
redisStore(createSentinel({ name: "main", sentinelRootNodes: [] }));
redisStore(redis4.createClient());
redisStore(redis4.createCluster({ rootNodes: [] }));
redisStore(redis5.createClient());
redisStore(redis5.createCluster({ rootNodes: [] }));
redisStore(redis5.createSentinel({ name: "main", sentinelRootNodes: [] }));
redisStore(new IoRedis(), { prefix: "app:" });
redisStore(new Cluster([]));
redisStore(Upstash.fromEnv());
redisStore(CloudflareUpstash.fromEnv());
postgresStore(new Pool(), { table: "auth.saml2", createTable: false });
postgresStore(postgres());
postgresStore(postgres3());
postgresStore(new PGlite());
postgresStore({ query: (text, values) => new Pool().query(text, values) });

// @ts-expect-error a promise of a client is not a client
redisStore(createClient().connect());
// @ts-expect-error nor is a pool
redisStore(new Pool());
// @ts-expect-error and a Redis client is no pool
postgresStore(new IoRedis());
